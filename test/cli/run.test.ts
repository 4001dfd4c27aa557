import { existsSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { budgetMs } from '../../lib/cli/local/engine.js';
import { resolveConfig } from '../../lib/config/define.js';
import { custom } from '../../lib/index.js';
import { project, until } from './project.js';

test('run prints a line for each iteration, alerts twice for an outage and ends on Ctrl-C', async () => {
  const { site, start } = await project(`interval: '1s'`);
  site.status = 500;
  const run = start(['run', '--json']);
  await run.printed('"ordinal":2');
  site.status = 200;
  await run.printed('"outcome":"success"');
  run.child.kill('SIGINT');
  const { code, stdout } = await run.ended;
  const iterations = stdout
    .trimEnd()
    .split('\n')
    .map((line) => JSON.parse(line));
  expect(code).toBe(0);
  expect(iterations.map(({ ordinal }) => ordinal)).toEqual(iterations.map((_, index) => index + 1));
  expect(iterations.flatMap(({ alerts }) => alerts)).toHaveLength(2);
});

test('other commands work through a running `warden run`, which answers only to its token', async () => {
  const { dir, site, start, warden, json } = await project(`interval: '1h'`);
  const run = start(['run']);
  await run.printed('1 up');
  site.status = 500;
  expect(await warden('check')).toMatchObject({ code: 1, stdout: expect.stringMatching(/down[\s\S]*Alert to ops/) });
  await run.printed('Alert to ops');
  expect(await json('check', 'nope')).toMatchObject({ error: { name: 'UsageError' } });
  expect(await warden('run')).toMatchObject({ code: 2, stderr: expect.stringContaining(`pid ${run.child.pid}`) });

  const file = join(dir, '.warden/shop/run.json');
  if (process.platform !== 'win32') expect(statSync(file).mode & 0o777).toBe(0o600);
  const { port } = JSON.parse(readFileSync(file, 'utf8'));
  const refused = await fetch(`http://127.0.0.1:${port}`, { method: 'POST', body: '{"action":"stop"}' });
  expect(refused.status).toBe(401);
  expect(await json('status')).toMatchObject({ mode: 'running' });

  run.child.kill('SIGTERM');
  expect((await run.ended).code).toBe(0);
  expect(existsSync(file)).toBe(false);
});

test('after SIGKILL the next command is not blocked, and sends the alert that was owed', async () => {
  const { start, configure, site, json } = await project(`
    hookTimeout: '50s',
    watcherHooks: { onFirstFailure: () => new Promise(() => console.log('committed')) }`);
  site.status = 500;
  const run = start(['run']);
  await run.printed('committed');
  run.child.kill('SIGKILL');
  expect((await run.ended).stdout).not.toContain('Alert to');
  configure('');
  expect((await json('check')).alerts).toHaveLength(1);
});

test('a second command waits for the first, and Ctrl-C cancels a check without an alert', async () => {
  const { site, start } = await project();
  site.hang = true;
  const first = start(['check', '--json']);
  await until(() => site.requests > 0);
  const second = start(['status', '--json']);
  await second.printed('Waiting for another warden command');
  first.child.kill('SIGINT');
  expect(JSON.parse((await first.ended).stdout)).toMatchObject({ results: [{ outcome: 'cancelled' }], alerts: [] });
  expect(JSON.parse((await second.ended).stdout)).toMatchObject({ watchers: [{ outcome: 'unknown' }] });
});

test('commands started together on a new folder alert once', async () => {
  const { site, json } = await project();
  site.status = 500;
  const replies = await Promise.all([json('check'), json('check'), json('check')]);
  expect(replies.map(({ ordinal }) => ordinal).sort()).toEqual([1, 2, 3]);
  expect(replies.flatMap(({ alerts }) => alerts)).toHaveLength(1);
});

test('run outlives an iteration that could not run', async () => {
  const { dir, start } = await project(`interval: '1s', now() {
    if (process.getBuiltinModule('fs').existsSync('broken')) throw new Error('no clock');
    return new Date();
  }`);
  const run = start(['run', '--json']);
  await run.printed('"ordinal":1');
  writeFileSync(join(dir, 'broken'), '');
  await run.printed('{"error":');
  const seen = run.output.stdout.length;
  rmSync(join(dir, 'broken'));
  await until(() => run.output.stdout.includes('"ordinal"', seen));
  expect(run.child.exitCode).toBeNull();
});

test('run ends when its reader has gone', async () => {
  const { start } = await project(`interval: '1s'`);
  const run = start(['run']);
  await run.printed('1 up');
  run.child.stdout.destroy();
  expect((await run.ended).code).toBe(0);
});

test('the budget fits every try of the slowest watcher, and the queue before it', () => {
  const watcher = (name: string, options = {}) => custom({ name, check: () => ({ isValid: true }), ...options });
  const slow = { timeout: '30s', retries: 2 };
  expect(budgetMs(resolveConfig({ watchers: [watcher('a')] }))).toBe(60_000);
  expect(budgetMs(resolveConfig({ watchers: [watcher('a'), watcher('b', slow)] }))).toBe(111_750);
  expect(
    budgetMs(resolveConfig({ concurrency: 1, watchers: [watcher('a', slow), watcher('b', slow)] })),
  ).toBeGreaterThanOrEqual(200_000);
});
