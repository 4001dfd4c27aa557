import { gzipSync } from 'node:zlib';

const gzipped = { 'content-encoding': 'gzip' };
const [block, healthy] = [Buffer.alloc(64 * 1024, 'a'), gzipSync('{"status":"fine"}')];
const bomb = Buffer.concat(Array(100).fill(gzipSync(Buffer.alloc(10 * 1024 * 1024, 'a'))));

function pour(response, bytes) {
  while (bytes > 0 && response.write(block)) bytes -= block.length;
  if (bytes > 0) response.once('drain', () => pour(response, bytes - block.length));
}

const HOSTILE = {
  endless: (response) => pour(response, Number.POSITIVE_INFINITY),
  stalling: (response) => pour(response, 4_900_000),
  bomb: (response) => response.writeHead(200, gzipped).end(bomb),
  silent() {},
  dripping(response) {
    const timer = setInterval(() => response.write('a'), 50);
    response.on('close', () => clearInterval(timer));
  },
};

/** Serves each hostile target under its name, and a healthy one everywhere else. */
export const handle = (request, response) =>
  (HOSTILE[request.url.slice(1)] ?? (() => response.writeHead(200, gzipped).end(healthy)))(response);

export const RULES = {
  contains: { contains: 'fine' },
  json: { json: { path: '$.status', equals: 'fine' } },
  matches: { matches: /(a+)+b|fine/ },
};

/** Options for 250 `http` watchers, of which every fifth is hostile. */
export const fleet = (url, expect, hostileTimeout) =>
  Array.from({ length: 250 }, (_, n) => {
    const path = n % 5 ? 'healthy' : Object.keys(HOSTILE)[(n / 5) % 5];
    return { name: `${path} ${n}`, url: `${url}/${path}`, expect, timeout: n % 5 ? '10s' : hostileTimeout };
  });
