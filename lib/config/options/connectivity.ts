import * as z from 'zod/mini';
import type { Reference } from '../../engine/model.js';
import { urlOf } from '../../util/addresses.js';
import { list, parsed, Refusal } from '../fields.js';
import { hasSecret } from '../secret.js';

const MAX_TARGETS = 10;
const HELP = 'expected a URL or a host and port, such as "https://example.com" or "1.1.1.1:443"';

const target = (): z.ZodMiniType<Reference> =>
  parsed(z.string(HELP), (value): Reference => {
    if (hasSecret(value)) throw new Refusal('expected a target that needs no secret');
    const text = value.includes('://') ? value.trim() : `tcp://${value.trim()}`;
    const url = urlOf(text);
    const isWeb = url?.protocol === 'http:' || url?.protocol === 'https:';
    if (!url || !/^([\w.-]+|\[[\da-f:.]+\])$/i.test(url.hostname) || url.port === '0') throw new Refusal(HELP);
    // A bare word is more likely a watcher's name than a host, and would never answer.
    if (!isWeb && (url.protocol !== 'tcp:' || url.pathname || (!url.port && !/[.:]/.test(url.hostname)))) {
      throw new Refusal(HELP);
    }
    const port = Number(url.port) || (url.protocol === 'http:' ? 80 : 443);
    return { host: url.hostname.replace(/^\[|\]$/g, ''), port, ...(isWeb && { url: url.href }) };
  });

export const connectivitySchema = (): z.ZodMiniType<Reference[]> =>
  parsed(list(target()), (targets) => {
    if (targets.length > MAX_TARGETS)
      throw new Refusal(`expected at most ${MAX_TARGETS} targets; two or three will do`);
    return targets;
  });
