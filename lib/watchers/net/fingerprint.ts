// Node gives a server's certificate only decoded, and decoding it is a twentieth of a check's CPU.
import { hash } from 'node:crypto';
import type { TLSSocket } from 'node:tls';

/** A session is a DER sequence, and OpenSSL keeps the server's certificate in its field [3]. */
const [SEQUENCE_TAG, PEER_TAG] = [0x30, 0xa3];

/** Where the content of the DER element at `at` starts and ends. */
function contentOf(der: Buffer, at: number): [start: number, end: number] {
  const first = der[at + 1] ?? 0;
  const digits = first > 0x7f ? first - 0x80 : 0;
  let length = digits > 0 ? 0 : first;
  for (let digit = 0; digit < digits; digit++) length = length * 256 + (der[at + 2 + digit] ?? 0);
  return [at + 2 + digits, at + 2 + digits + length];
}

export const fingerprintOf = (certificate: Buffer): string => hash('sha256', certificate, 'base64');

/** The fingerprint of the server's own certificate, unless the session has a form that we do not know. */
export function leafFingerprint(socket: TLSSocket): string | undefined {
  const session = socket.getSession();
  if (!session) return undefined;
  // Some Node versions put the server's name before the sequence.
  const sequence = session.findIndex((tag, at) => tag === SEQUENCE_TAG && contentOf(session, at)[1] === session.length);
  for (let [at] = contentOf(session, sequence); sequence >= 0 && at < session.length; ) {
    const [start, end] = contentOf(session, at);
    if (session[at] === PEER_TAG) return fingerprintOf(session.subarray(start, end));
    at = end;
  }
  return undefined;
}
