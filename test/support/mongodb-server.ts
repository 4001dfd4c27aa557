// Enough of MongoDB's wire protocol for the real driver: the handshake, SCRAM-SHA-256, commands, cursors and errors.
import { createHash, createHmac, pbkdf2Sync, randomBytes } from 'node:crypto';
import { createServer, type Socket } from 'node:net';
import { createServer as createTlsServer, type TlsOptions } from 'node:tls';
import { BSON, Long } from 'mongodb';
import { listen } from './http-server.js';

const [OP_REPLY, OP_QUERY, OP_MSG] = [1, 2004, 2013];
const hmac = (key: Buffer, text: string) => createHmac('sha256', key).update(text).digest();
const failure = (code: number, errmsg: string) => ({ ok: 0, code, errmsg });

interface Options {
  password?: string;
  tls?: TlsOptions;
  /** More fields for the answer to `hello`. */
  hello?: () => object;
}

/** The server's side of RFC 5802. */
function scram(password: string) {
  const salt = randomBytes(16);
  const salted = pbkdf2Sync(password, salt, 4096, 32, 'sha256');
  let transcript = '';
  return {
    start(message: string) {
      const reply = `r=${/r=([^,]+)/.exec(message)?.[1]}more,s=${salt.toString('base64')},i=4096`;
      transcript = `${message.slice(3)},${reply}`;
      return { ok: 1, conversationId: 1, done: false, payload: Buffer.from(reply) };
    },
    finish(message: string) {
      const [rest, proof] = message.split(',p=');
      const key = hmac(salted, 'Client Key');
      const signature = hmac(createHash('sha256').update(key).digest(), `${transcript},${rest}`);
      const expected = Buffer.from(key.map((byte, index) => byte ^ signature[index]));
      if (expected.toString('base64') !== proof) return failure(18, 'Authentication failed.');
      const verifier = hmac(hmac(salted, 'Server Key'), `${transcript},${rest}`).toString('base64');
      return { ok: 1, conversationId: 1, done: true, payload: Buffer.from(`v=${verifier}`) };
    },
  };
}

/** The collection `jobs` comes in two batches, `endless` never ends, `stuck` never answers and `crash` hangs up. */
export async function serveMongodb({ password = 'p@ss/word', tls, hello }: Options = {}) {
  const commands = [];
  function serve(socket: Socket) {
    const login = scram(password);
    function answer(command) {
      const [name] = Object.keys(command);
      const collection = command.find ?? command.collection;
      const cursor = (id: number, batch: object) => ({
        ok: 1,
        cursor: { id: Long.fromNumber(id), ns: `${command.$db}.${collection}`, ...batch },
      });
      if (/^(hello|ismaster)$/i.test(name)) {
        const role = { ismaster: true, isWritablePrimary: true, saslSupportedMechs: ['SCRAM-SHA-256'] };
        const versions = { minWireVersion: 0, maxWireVersion: 21, logicalSessionTimeoutMinutes: 30 };
        return { ok: 1, ...role, ...versions, ...hello?.() };
      }
      if (name === 'saslStart') return login.start(command.payload.toString());
      if (name === 'saslContinue') return login.finish(command.payload.toString());
      commands.push(command);
      if (['ping', 'endSessions', 'killCursors'].includes(name)) return { ok: 1 };
      if (collection === 'stuck') return undefined;
      if (collection === 'crash') return void socket.end();
      const document = collection === 'endless' ? { text: 'x'.repeat(200_000) } : { id: name === 'find' ? 1 : 2 };
      if (name === 'find') return cursor(7, { firstBatch: [document] });
      if (name === 'getMore') return cursor(collection === 'endless' ? 7 : 0, { nextBatch: [document] });
      return failure(59, `no such command: '${name}'`);
    }

    let input = Buffer.alloc(0);
    socket.on('error', () => {});
    socket.on('data', (chunk) => {
      input = Buffer.concat([input, chunk]);
      while (input.length >= 16 && input.length >= input.readUInt32LE()) {
        const message = input.subarray(0, input.readUInt32LE());
        input = input.subarray(message.length);
        const isLegacy = message.readInt32LE(12) === OP_QUERY;
        const at = isLegacy ? message.indexOf(0, 20) + 9 : 21;
        const reply = answer(BSON.deserialize(message.subarray(at, at + message.readInt32LE(at))));
        if (!reply) continue;
        const output = Buffer.concat([Buffer.alloc(isLegacy ? 36 : 21), BSON.serialize(reply)]);
        output.writeInt32LE(output.length);
        output.writeInt32LE(message.readInt32LE(4), 8);
        output.writeInt32LE(isLegacy ? OP_REPLY : OP_MSG, 12);
        if (isLegacy) output.writeInt32LE(1, 32);
        socket.write(output);
      }
    });
  }
  const server = await listen(tls ? createTlsServer(tls, serve) : createServer(serve));
  return { ...server, commands, url: `mongodb://probe:${encodeURIComponent(password)}@localhost:${server.port}/shop` };
}
