// What every database watcher must get right with no database at all.
import { createServer } from 'node:net';
import { defineWarden, secret } from 'cdk-warden';
import { expect, onTestFinished, test, vi } from 'vitest';
import { serveDns } from './dns-server.js';
import { closedPort, listen } from './http-server.js';
import { checkOnce } from './warden.js';

export const allClosed = ({ sockets }) => vi.waitUntil(() => sockets.size === 0, { timeout: 5000 });

export function testWithoutDatabase(watcher, scheme: string) {
  const at = (port: number, host = '127.0.0.1') => `${scheme}://probe:hunter22@${host}:${port}`;
  const check = (url: string, options = {}) => checkOnce(watcher({ name: 'db', url, ...options }));
  const failure = (reason: unknown) => ({ outcome: 'failure', reason });

  test('a closed port is refused', async () => {
    expect(await check(at(await closedPort()))).toMatchObject({
      ...failure('connection-refused'),
      description: 'connection refused',
    });
  });

  test('a silent server times out, and its connection is closed', async () => {
    const server = await listen(createServer((socket) => socket.resume()));
    expect(await check(at(server.port), { timeout: '700ms' })).toMatchObject({
      ...failure('timeout'),
      description: 'timed out after 700ms while logging in',
    });
    await allClosed(server);
  });

  test('a server that hangs up or resets is down', async () => {
    const closing = await listen(createServer((socket) => socket.resume().end()));
    expect(await check(at(closing.port))).toMatchObject(failure('connection-closed'));
    const resetting = await listen(createServer((socket) => setTimeout(() => socket.resetAndDestroy(), 100)));
    expect(await check(at(resetting.port))).toMatchObject(failure('connection-reset'));
  });

  test.each([
    ['HTTP', Buffer.from('HTTP/1.1 400 Bad Request\r\n\r\n')],
    ['zeros', Buffer.alloc(64)],
    ['ones', Buffer.alloc(64, 0xff)],
    ['too much', Buffer.alloc(3_000_000, 'R')],
  ])('a server that answers with %s is down', async (_, bytes) => {
    const server = await listen(createServer((socket) => socket.resume().end(bytes)));
    const reason = expect.stringMatching(/^(bad-response|connection-closed|result-too-large)$/);
    expect(await check(at(server.port))).toMatchObject(failure(reason));
    await allClosed(server);
  });

  test('names go to the chosen resolver, not to the thread pool', async () => {
    const answers = { 'db.test': ['127.0.0.1'], 'slow.test': 'silent' };
    const { resolver } = await serveDns((name, type) => (type === 'A' && answers[name]) || 'NXDOMAIN');
    const port = await closedPort();
    expect(await check(at(port, 'db.test'), { resolver })).toMatchObject(failure('connection-refused'));
    expect(await check(at(port, 'gone.test'), { resolver })).toMatchObject(failure('dns-not-found'));
    expect(await check(at(port, 'slow.test'), { resolver, timeout: '300ms' })).toMatchObject({
      description: 'timed out after 300ms while looking up the name',
    });
  });

  test.each([
    ['https://probe:hunter22@localhost', 'expected a URL such as'],
    [`${scheme}://probe:12/hunter22@localhost`, '%2F'],
    [`${scheme}://probe:hunter22@localhost:70000`, 'check the host and port'],
    [`${scheme}://probe:hunter22@localhost?sslmode=maybe`, 'verify-full'],
    [`${scheme}://probe:hunter22@localhost?sslrootcert=ca.pem`, 'tls.ca'],
  ])('%s is refused without its password', (url, advice) => {
    const define = () => defineWarden({ watchers: [watcher({ name: 'db', url })] });
    expect(define).toThrow(advice);
    expect(define).not.toThrow('hunter22');
  });

  test('a secret that is no URL is an error of the check', async () => {
    vi.stubEnv('DB_URL', 'Server=localhost;Password=hunter22');
    onTestFinished(() => void vi.unstubAllEnvs());
    const result = await check(secret('/db/url'));
    expect(result).toMatchObject({ outcome: 'error', description: expect.stringContaining('expected a URL') });
    expect(JSON.stringify(result)).not.toContain('hunter22');
  });
}
