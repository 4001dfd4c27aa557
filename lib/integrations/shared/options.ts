// Options that may hold a secret. Each is checked at load when it is typed in, and on use when it is filled in.
import * as z from 'zod/mini';
import { parsed, Refusal } from '../../config/fields.js';
import { hasSecret } from '../../config/secret.js';

/** Text that `read` accepts, or that holds a secret. It stays text. */
export const readable = (read: (text: string) => unknown): z.ZodMiniType<string> =>
  parsed(z.string(), (text) => {
    if (!hasSecret(text)) read(text);
    return text;
  });

/** Reads an option whose secrets are filled in. The error names the option and never its value. */
export function readOption<T>(option: string, text: string, read: (text: string) => T): T {
  try {
    return read(text);
  } catch (error) {
    throw error instanceof Refusal ? new Error(`the secret in ${option} is not usable: ${error.message}`) : error;
  }
}

export function httpUrl(text: string): URL {
  const url = URL.canParse(text.trim()) ? new URL(text.trim()) : undefined;
  if (url?.protocol === 'https:' || url?.protocol === 'http:') return url;
  throw new Refusal('expected a URL that starts with "https://"');
}

/** The address of a service that is sent a credential. */
export function secureUrl(text: string): URL {
  const url = httpUrl(text);
  if (url.protocol === 'https:' || /^(localhost|127(\.\d+){3}|\[::1\])$/.test(url.hostname)) return url;
  throw new Refusal('plain HTTP would expose the credential, so it is for localhost only; use "https://"');
}

/** `path` below a base URL, which may have a path of its own or already end with this one. */
export function endpoint(baseUrl: string, path: string): URL {
  const url = readOption('baseUrl', baseUrl, secureUrl);
  const base = url.pathname.replace(/\/+$/, '');
  url.pathname = base.endsWith(path) ? base : base + path;
  return url;
}

/** The password of a URL and what looks like a token in it. Plain words are left, or alerts would lose them. */
export function tokensIn(text: string): string[] {
  if (!URL.canParse(text.trim())) return [];
  const { username, password, pathname, searchParams } = new URL(text.trim());
  const isToken = (part: string): boolean => part.length >= 16 && /\d|[A-Z].*[A-Z]/.test(part);
  const login = new URLSearchParams(`v=${(password || username).replaceAll('+', '%2B').replaceAll('&', '%26')}`);
  return [...login.values(), ...[...pathname.split('/'), ...searchParams.values()].filter(isToken)];
}
