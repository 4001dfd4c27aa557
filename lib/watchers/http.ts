import { request as plain } from 'node:http';
import { request as secure } from 'node:https';
import * as z from 'zod/mini';
import { callback, integer, list } from '../config/fields.js';
import { type WatcherDefinition, type WatcherOptions, watcherKind } from '../config/watcher.js';
import { isExhaustion, messageOf } from '../engine/errors.js';

export interface HttpDetails {
  status?: number;
}

declare module '../engine/result.js' {
  interface WatcherDetails {
    http: HttpDetails;
  }
}

export interface HttpResponse {
  status: number;
  headers: Record<string, string | undefined>;
  body: string;
}

export interface HttpOptions extends WatcherOptions<'http'> {
  url: string;
  method?: string;
  headers?: Record<string, string>;
  body?: string;
  expect?: { status?: number | number[]; contains?: string | string[] };
  ensure?(response: HttpResponse): boolean | Promise<boolean>;
}

const kind = /* @__PURE__ */ watcherKind({
  type: 'http',
  shape: () => ({
    url: z.string(),
    method: z.optional(z.string()),
    headers: z.optional(z.record(z.string(), z.string())),
    body: z.optional(z.string()),
    expect: z.optional(
      z.strictObject({ status: z.optional(list(integer(100, 599))), contains: z.optional(list(z.string())) }),
    ),
    ensure: z.optional(callback<NonNullable<HttpOptions['ensure']>>()),
  }),
  async run({ url, method, headers, body, expect, ensure }, { signal }) {
    let response: HttpResponse;
    try {
      response = await new Promise((resolve, reject) => {
        const send = url.startsWith('https:') ? secure : plain;
        send(url, { method, headers, signal, agent: false }, (incoming) => {
          let text = '';
          incoming.setEncoding('utf8').on('error', reject);
          incoming.on('data', (chunk) => {
            text += chunk;
          });
          incoming.on('end', () =>
            resolve({
              status: incoming.statusCode ?? 0,
              headers: incoming.headers as HttpResponse['headers'],
              body: text,
            }),
          );
        })
          .on('error', reject)
          .end(body);
      });
    } catch (error) {
      if (signal.aborted || isExhaustion(error)) throw error;
      const refused = (error as { code?: string }).code === 'ECONNREFUSED';
      const [reason, description] = refused
        ? ['connection-refused', 'connection refused']
        : ['network', messageOf(error)];
      return { isValid: false, reason, description, details: {} };
    }
    const { status } = response;
    const fail = (reason: string, description: string) => ({
      isValid: false as const,
      reason,
      description,
      details: { status },
    });
    if (!(expect?.status?.includes(status) ?? (status >= 200 && status < 300))) {
      return fail('status', `expected status ${expect?.status?.join(' or ') ?? '2xx'}, got ${status}`);
    }
    const missing = expect?.contains?.find((text) => !response.body.includes(text));
    if (missing !== undefined) return fail('contains', `expected the body to contain ${JSON.stringify(missing)}`);
    if (ensure && !(await ensure(response))) return fail('ensure', 'ensure returned false');
    return { isValid: true, description: `status ${status}`, details: { status } };
  },
});

/** Watches a URL. */
export function http(options: HttpOptions): WatcherDefinition {
  return { kind, options };
}
