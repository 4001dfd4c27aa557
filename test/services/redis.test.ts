import { redis } from 'cdk-warden';
import { afterAll, afterEach, beforeAll, expect, test, vi } from 'vitest';
import { checkOnce } from '../support/warden.js';
import { leaf, root, startRedis } from './servers.js';

let server: Awaited<ReturnType<typeof startRedis>>;
const check = (options = {}) => checkOnce(redis({ name: 'cache', url: server.url, ...options }));

beforeAll(async () => {
  server = await startRedis();
});
afterAll(() => server?.stop());
afterEach(() => vi.waitUntil(async () => !(await server.admin('CLIENT', 'LIST')).includes('\n'), { timeout: 10_000 }));

test('pings as a named user and as the default one', async () => {
  expect(await check({ ensure: (reply) => reply === 'PONG' })).toMatchObject({ outcome: 'success' });
  expect(await check({ url: server.url.replace(/probe.*@/, ':default-password@') })).toMatchObject({ isValid: true });
});

test("runs a command in the URL's database", async () => {
  await server.admin('-n', '2', 'RPUSH', 'jobs', 'a', 'b');
  const ensure = vi.fn(() => true);
  await check({ url: `${server.url}/2`, command: ['LRANGE', 'jobs', 0, -1], ensure });
  expect(ensure).toHaveBeenCalledWith(['a', 'b']);
  expect(await check({ command: 'llen jobs', ensure: (length) => length > 0 })).toMatchObject({
    reason: 'ensure',
    description: 'ensure returned false for the reply 0',
  });
});

test("names the server's refusals", async () => {
  const changed = (from: string | RegExp, to: string) => check({ url: server.url.replace(from, to) });
  expect(await changed('%40', '')).toMatchObject({ reason: 'login-refused', details: { serverCode: 'WRONGPASS' } });
  expect(await changed(/probe.*@/, '')).toMatchObject({ reason: 'login-refused', details: { serverCode: 'NOAUTH' } });
  expect(await changed(/$/, '/99')).toMatchObject({ reason: 'unknown-database' });
  expect(await changed(/$/, '/shop')).toMatchObject({ outcome: 'error' });
  expect(await check({ command: 'NOPE' })).toMatchObject({ reason: 'query-failed' });
});

test('a blocked command times out, and a huge reply is cut short', async () => {
  expect(await check({ command: 'BLPOP nothing 0', timeout: '1s' })).toMatchObject({ reason: 'timeout' });
  await server.admin('SETRANGE', 'huge', '50000000', 'x');
  expect(await check({ command: 'GET huge' })).toMatchObject({ reason: 'result-too-large' });
});

test('rediss: verifies the certificate', async () => {
  const up = { outcome: 'success', certificate: { expiresAt: leaf.expiresAt } };
  expect(await check({ url: server.tlsUrl })).toMatchObject({ reason: 'certificate-untrusted' });
  expect(await check({ url: server.tlsUrl, tls: { ca: root.cert } })).toMatchObject(up);
  expect(await check({ url: server.tlsUrl, tls: { verify: false } })).toMatchObject(up);
});
