import { once } from 'node:events';
import { createServer, type IncomingMessage } from 'node:http';
import type { AddressInfo } from 'node:net';
import { MAX_BODY_BYTES, plainText, type WebHandler, type WebResponse } from './exchange.js';

export interface WebServer {
  origin: string;
  close(): Promise<void>;
}

async function answer(incoming: IncomingMessage, handle: WebHandler): Promise<WebResponse> {
  const { method = 'GET', url = '/', headers } = incoming;
  // A foreign site can point its own name at loopback, and its scripts could then read the page.
  if (!/^(localhost|127\.0\.0\.1|\[::1\])(:\d+)?$/i.test(headers.host ?? '')) {
    return plainText(403, 'Use localhost or 127.0.0.1 as the host name.');
  }
  let body = Buffer.alloc(0);
  for await (const chunk of incoming) if (body.length < MAX_BODY_BYTES) body = Buffer.concat([body, chunk]);
  const [, path = '/', query] = /^([^?]*)\??(.*)$/s.exec(url) ?? [];
  return handle({
    method,
    origin: `http://${headers.host}`,
    path,
    query: new URLSearchParams(query),
    headers: Object.fromEntries(Object.entries(headers).map(([name, value]) => [name, value?.toString()])),
    body: body.toString('utf8', 0, MAX_BODY_BYTES),
  });
}

/** Serves on loopback. Port 0 takes any free one. */
export async function serve(port: number, handle: WebHandler, onError: (error: unknown) => void): Promise<WebServer> {
  const server = createServer(async (incoming, outgoing) => {
    try {
      const { status, headers, body } = await answer(incoming, handle);
      outgoing.writeHead(status, headers).end(body);
    } catch (error) {
      if (!incoming.errored) onError(error);
      if (!outgoing.headersSent) outgoing.writeHead(500);
      outgoing.end();
    }
  });
  await once(server.listen(port, '127.0.0.1'), 'listening');
  return {
    origin: `http://127.0.0.1:${(server.address() as AddressInfo).port}`,
    close: () =>
      new Promise((resolve) => {
        server.close(() => resolve());
        server.closeAllConnections();
      }),
  };
}
