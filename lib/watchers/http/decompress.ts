import { Duplex, type Transform } from 'node:stream';
import zlib from 'node:zlib';
import { Fault } from '../net/fault.js';

const MAX_CODINGS = 3;
const KNOWN = new Set(['gzip', 'x-gzip', 'deflate', 'br', 'zstd']);

// Like browsers, accept a stream that lacks its trailer. A cut connection shows in the HTTP framing.
const FLATE = { finishFlush: zlib.constants.Z_SYNC_FLUSH, chunkSize: 64 * 1024 };
const BROTLI = { finishFlush: zlib.constants.BROTLI_OPERATION_FLUSH, chunkSize: 64 * 1024 };
const { createZstdDecompress } = zlib as { createZstdDecompress?: () => Transform };

/** The codings to undo, in that order. Others, such as `identity` or a misplaced `UTF-8`, mean nothing. */
export function codingsOf(header: string | undefined): string[] {
  const names = header?.toLowerCase().split(',') ?? [];
  return names
    .map((name) => name.trim())
    .filter((name) => KNOWN.has(name))
    .reverse();
}

/** Why these codings cannot be undone, if so. */
export function unsupported(codings: string[]): Fault | undefined {
  // Two stages of one body that take turns would wait for each other.
  const isStacked = codings.filter((name) => name === 'br' || name === 'zstd').length > 1;
  if (isStacked || codings.length > MAX_CODINGS)
    return new Fault('bad-encoding', `the body is compressed ${codings.length} times`);
  if (!codings.includes('zstd') || createZstdDecompress) return undefined;
  return new Fault('bad-encoding', 'the body is compressed with zstd, which needs Node 22.15 or later');
}

/** `deflate` comes with a zlib header or without, and only its first byte tells which. */
async function* inflate(source: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
  const chunks = source[Symbol.asyncIterator]();
  const first = await chunks.next();
  if (first.done) return;
  const isWrapped = ((first.value[0] ?? 0) & 0x8f) === 8;
  const inflater = isWrapped ? zlib.createInflate(FLATE) : zlib.createInflateRaw(FLATE);
  inflater.write(first.value);
  yield* Duplex.from({ [Symbol.asyncIterator]: () => chunks })
    .on('error', (error) => inflater.destroy(error))
    .pipe(inflater);
}

let turn: Promise<void> = Promise.resolve();

/**
 * Brotli and zstd fill a window of many megabytes before they yield a byte, so they work one chunk at a time across
 * all checks. A bomb then meets the size limit, and is freed, before the next one starts. No turn waits on the network.
 */
function inTurn(stage: Transform): Transform {
  const transform = stage._transform.bind(stage);
  stage._transform = (chunk, encoding, done) => {
    const work = (release: () => void): void => {
      stage.once('close', release);
      transform(chunk, encoding, (error) => {
        stage.off('close', release);
        release();
        done(error);
      });
    };
    turn = turn.then(() => (stage.destroyed ? undefined : new Promise<void>(work)));
  };
  return stage;
}

export function decompressor(coding: string): Duplex {
  if (coding === 'deflate') return Duplex.from(inflate);
  if (coding === 'br') return inTurn(zlib.createBrotliDecompress(BROTLI));
  return coding === 'zstd' && createZstdDecompress ? inTurn(createZstdDecompress()) : zlib.createGunzip(FLATE);
}
