// Enough of TDS 7.4 for the real tedious driver: pre-login, TLS, login, redirection, SQL batches, rows and errors.
import { createServer, type Socket } from 'node:net';
import { Duplex } from 'node:stream';
import { createSecureContext, type SecureContextOptions, TLSSocket } from 'node:tls';
import { listen } from './http-server.js';

const [BATCH, REPLY, LOGIN, PRELOGIN] = [0x01, 0x04, 0x10, 0x12];
const bytes = (...parts: (number | Buffer)[]) =>
  Buffer.concat(parts.map((part) => (typeof part === 'number' ? Buffer.of(part) : part)));
const short = (value: number) => Buffer.from(Uint16Array.of(value).buffer);
const long = (value: number) => Buffer.from(Uint32Array.of(value).buffer);
const wide = (text: string) => Buffer.from(text, 'utf16le');
const sized = (body: Buffer) => bytes(short(body.length), body);
const done = (status = 0) => bytes(0xfd, short(status), Buffer.alloc(10));
const error = (number: number, text: string) =>
  bytes(0xaa, sized(bytes(long(number), 1, 14, short(text.length), wide(text), 0, 0, long(1))));
const LOGIN_ACK = bytes(0xad, sized(bytes(1, 0x74, 0, 0, 4, 3, wide('SQL'), 16, 0, 0, 0)));
/** One column of type int, named `waiting`. */
const COLUMNS = bytes(0x81, short(1), long(0), short(0), 0x38, 7, wide('waiting'));
const row = (value: number) => bytes(0xd1, long(value));
const route = (port: number) =>
  bytes(0xe3, sized(bytes(20, sized(bytes(0, short(port), short(9), wide('localhost'))), short(0))));

function packets(type: number, body: Buffer): Buffer {
  const parts = [];
  for (let at = 0; at < body.length; at += 4000) {
    const part = body.subarray(at, at + 4000);
    parts.push(bytes(type, Number(at + 4000 >= body.length), short(part.length + 8).swap16(), long(0), part));
  }
  return Buffer.concat(parts);
}

function packetReader(heard: (type: number, body: Buffer) => void) {
  let input = Buffer.alloc(0);
  return (chunk: Buffer) => {
    input = Buffer.concat([input, chunk]);
    while (input.length >= 8 && input.length >= input.readUInt16BE(2)) {
      const packet = input.subarray(0, input.readUInt16BE(2));
      input = input.subarray(packet.length);
      heard(packet[0], packet.subarray(8));
    }
  };
}

/** The handshake travels inside pre-login packets; what follows it does not. */
function startTls(socket: Socket, options: SecureContextOptions): TLSSocket {
  let isWrapped = true;
  const inner = new Duplex({
    read() {},
    write(chunk, _, next) {
      socket.write(isWrapped ? packets(PRELOGIN, chunk) : chunk, () => next());
    },
  });
  const unwrap = packetReader((_, body) => inner.push(body));
  socket.removeAllListeners('data').on('data', (chunk) => {
    if (chunk[0] !== PRELOGIN) isWrapped = false;
    if (isWrapped) unwrap(chunk);
    else inner.push(chunk);
  });
  return new TLSSocket(inner, { isServer: true, secureContext: createSecureContext(options) }).on('error', () => {});
}

function loginField(body: Buffer, at: number, isScrambled = false): string {
  const start = body.readUInt16LE(at);
  const field = body.subarray(start, start + 2 * body.readUInt16LE(at + 2));
  const clear = isScrambled ? field.map((byte) => ((byte ^ 0xa5) >> 4) | ((byte ^ 0xa5) << 4)) : field;
  return Buffer.from(clear).toString('utf16le');
}

interface Options {
  password?: string;
  tls?: SecureContextOptions;
  /** Sends each login on to this port, as Azure SQL's gateway does. */
  redirect?: number;
}

/** Its database is `shop`. The table `jobs` has two rows, `huge` has 300,000, `stuck` never answers, `crash` hangs up. */
export async function serveMssql({ password = 'p@ss/word', tls, redirect }: Options = {}) {
  const logins: string[] = [];
  function login(body: Buffer): Buffer {
    const [user, database] = [loginField(body, 40), loginField(body, 68)];
    logins.push(user);
    const refusal = bytes(error(18456, `Login failed for user '${user}'.`), done(2));
    if (loginField(body, 44, true) !== password) return refusal;
    if (database !== 'shop') return bytes(error(4060, `Cannot open database "${database}".`), refusal);
    return bytes(LOGIN_ACK, redirect ? route(redirect) : bytes(), done());
  }

  function serve(socket: Socket) {
    let channel: Socket = socket;
    const reply = (body: Buffer) => channel.write(packets(REPLY, body));
    function query(sql: string) {
      const table = /FROM (\w+)/.exec(sql)?.[1];
      if (sql.startsWith('set ')) reply(done());
      else if (!table) reply(bytes(COLUMNS, row(1), done()));
      else if (table === 'jobs') reply(bytes(COLUMNS, row(3), row(4), done()));
      else if (table === 'huge') reply(bytes(COLUMNS, Buffer.alloc(5 * 300_000, row(1)), done()));
      else if (table === 'crash') socket.end();
      else if (table === 'garbled') reply(bytes(0x07, 0x07, 0x07));
      else if (table !== 'stuck') reply(bytes(error(208, `Invalid object name '${table}'.`), done(2)));
    }
    const read = packetReader((type, body) => {
      if (type === BATCH) query(body.subarray(body.readUInt32LE()).toString('utf16le'));
      if (type === LOGIN) {
        const answer = login(body);
        reply(answer);
        if (answer[0] !== LOGIN_ACK[0] && channel === socket) socket.end();
      }
      if (type !== PRELOGIN) return;
      // Two options: a version, and whether encryption is required (3) or not supported (2).
      reply(bytes(0, 0, 11, 0, 6, 1, 0, 17, 0, 1, 0xff, 16, 0, 0, 0, 0, 0, tls ? 3 : 2));
      if (tls) channel = startTls(socket, tls).on('data', read);
    });
    socket.on('data', read);
  }
  const server = await listen(createServer(serve));
  return { ...server, logins, url: `mssql://probe:${encodeURIComponent(password)}@localhost:${server.port}/shop` };
}
