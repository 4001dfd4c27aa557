// What the status page and the heartbeat route know of HTTP, so that `warden run` and Lambda serve the same code.

export interface WebRequest {
  method: string;
  /** Scheme and host, as the visitor reached them. */
  origin: string;
  /** Still percent-encoded, without the query. */
  path: string;
  query: URLSearchParams;
  /** By lower-case name. Cookies are in `cookie`. */
  headers: Record<string, string | undefined>;
  /** The start of the body, as text. */
  body: string;
}

export interface WebResponse {
  status: number;
  headers: Record<string, string>;
  body: string | Buffer;
}

export type WebHandler = (request: WebRequest) => Promise<WebResponse>;

/** More of a request's body than this is dropped. */
export const MAX_BODY_BYTES = 16 * 1024;

export const plainText = (status: number, text: string, headers: Record<string, string> = {}): WebResponse => ({
  status,
  headers: {
    'content-type': 'text/plain; charset=utf-8',
    'x-content-type-options': 'nosniff',
    'cache-control': 'no-store',
    ...headers,
  },
  body: `${text}\n`,
});
