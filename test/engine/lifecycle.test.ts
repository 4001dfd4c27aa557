import { custom } from 'cdk-warden';
import { expect, it } from 'vitest';
import { checkOnce, scripted, testWarden } from '../support/warden.js';

const pause = (ms: number) => new Promise((resolve) => setTimeout(resolve, ms));

it('counts ordinals in the table; pause keeps the count and stop resets it', async () => {
  const calls = [];
  const hooks = Object.fromEntries(['onStart', 'onPause', 'onStop'].map((name) => [name, () => calls.push(name)]));
  const warden = await testWarden({ watchers: [scripted('site').watcher], hooks });
  const act = (action: string) => warden.send({ action });

  expect([(await warden.tick()).ordinal, (await warden.send({})).ordinal]).toEqual([1, 2]);
  expect(await act('start')).toMatchObject({ mode: 'running', changed: false });
  expect(await act('pause')).toEqual({ name: 'shop', mode: 'paused', changed: true, ordinal: 2 });
  expect(await act('pause')).toMatchObject({ changed: false });
  expect(await warden.tick()).toEqual({ skipped: 'paused' });
  expect((await warden.send({})).ordinal).toBe(3);
  await act('start');
  expect((await warden.tick()).ordinal).toBe(4);
  await act('stop');
  expect(await warden.tick()).toEqual({ skipped: 'stopped' });
  await act('start');
  expect((await warden.tick()).ordinal).toBe(1);
  expect(calls).toEqual(['onStart', 'onPause', 'onStart', 'onStop', 'onStart']);
});

it('runs a scheduled time once, however it is repeated', async () => {
  const site = scripted('site');
  const warden = await testWarden({ watchers: [site.watcher] });
  const replies = await Promise.all([warden.tick(0), warden.tick(0), warden.tick(0)]);
  expect(replies.filter(({ skipped }) => skipped === 'duplicate')).toHaveLength(2);
  await warden.tick();
  const before = await warden.items();
  expect(await warden.send({ scheduledTime: '2027-01-04T13:00:00+01:00' })).toEqual({ skipped: 'duplicate' });
  expect(await warden.items()).toEqual(before);
  expect(site.checks).toBe(2);
});

it('is not silenced by a tick from the far future', async () => {
  const warden = await testWarden({ watchers: [scripted('site').watcher] });
  await warden.send({ scheduledTime: '2099-01-01T00:00:00Z' });
  expect((await warden.tick()).results).toHaveLength(1);
});

it('checks each watcher at its own interval, across a lost tick, and a new one at once', async () => {
  const [fast, slow, added] = [
    scripted('fast'),
    scripted('slow', { interval: '5m' }),
    scripted('added', { interval: '1h' }),
  ];
  const warden = await testWarden({ watchers: [fast.watcher, slow.watcher] });
  const due = async (minutes = 1) => (await warden.tick(minutes)).results.map(({ watcherName }) => watcherName).join();
  expect([await due(), await due(), await due(2)]).toEqual(['fast,slow', 'fast', 'fast']);
  expect([await due(2), await due()]).toEqual(['fast,slow', 'fast']);
  warden.config = { watchers: [fast.watcher, slow.watcher, added.watcher] };
  expect([await due(), await due()]).toEqual(['fast,slow,added', 'fast']);
});

it('checks an hourly watcher again at the next tick when its check was cancelled', async () => {
  let code = 'EMFILE';
  const check = () => (code ? Promise.reject(Object.assign(new Error(code), { code })) : { isValid: false });
  const hourly = [custom({ name: 'unlucky', interval: '1h', check }), scripted('other', { interval: '1h' }).watcher];
  const warden = await testWarden({ watchers: [...hourly, scripted('fast').watcher] });
  const due = async () => (await warden.tick()).results.map(({ watcherName }) => watcherName).join();
  expect([await due(), await due()]).toEqual(['unlucky,other,fast', 'unlucky,fast']);
  code = '';
  expect([await due(), await due()]).toEqual(['unlucky,fast', 'fast']);
  expect(warden.subjects()).toEqual(['[shop] DOWN: unlucky']);
});

it('stores nothing and runs no hook in a dry run', async () => {
  const calls = [];
  const site = scripted('site', {
    hooks: { onStart: () => calls.push('start'), onFailure: () => calls.push('failure') },
  });
  site.outcome = 'failure';
  const warden = await testWarden({ watchers: [site.watcher, scripted('other').watcher] });
  const report = await warden.send({ action: 'check', watchers: ['site'], dryRun: true });
  expect(report).toMatchObject({ isValid: false, results: [{ watcherName: 'site' }], alerts: [] });
  expect([calls, warden.sent, await warden.items()]).toEqual([[], [], []]);
});

it.each([
  [null, 'got null; expected an object'],
  [{ action: 'puase' }, 'action: got "puase"; did you mean "pause"?'],
  [{ action: 'check', dryrun: true }, 'dryrun: unknown option; did you mean "dryRun"?'],
  [{ action: 'check', watchers: 'site' }, 'watchers: got "site"; expected a list'],
  [{ action: 'check', watchers: ['sight'] }, 'there is no watcher "sight"'],
  [{ action: 'mute', watchers: ['site'], for: 2 }, 'a bare number has no unit'],
  [{ scheduledTime: 'noon' }, 'scheduledTime: got "noon"; expected an ISO 8601 time'],
  [{ dryRun: true }, 'without "action"'],
])('refuses the event %j and changes nothing', async (event, message) => {
  const warden = await testWarden({ watchers: [scripted('site').watcher] });
  await expect(warden.send(event)).rejects.toThrow(message);
  expect(await warden.items()).toEqual([]);
});

it('keeps to the bound on concurrent checks', async () => {
  let [running, most] = [0, 0];
  const check = async () => {
    most = Math.max(most, ++running);
    await pause(100);
    running--;
    return { isValid: true };
  };
  const warden = await testWarden({ concurrency: 3, watchers: [...'abcdefg'].map((name) => custom({ name, check })) });
  expect((await warden.tick()).isValid).toBe(true);
  expect(most).toBe(3);
});

it.each([
  ['ignores its signal', () => new Promise(() => {})],
  ['throws when aborted', ({ signal }) => new Promise((_, reject) => signal.addEventListener('abort', reject))],
])('counts a check that %s as a timeout', async (_, check) => {
  const result = await checkOnce(custom({ name: 'slow', timeout: '20ms', check }));
  expect(result).toMatchObject({ outcome: 'failure', reason: 'timeout', description: 'timed out after 20ms' });
});

it.each([
  ['throws a string', () => Promise.reject('boom'), { outcome: 'error', error: { message: 'boom' } }],
  [
    'returns nothing',
    () => undefined,
    { outcome: 'error', description: expect.stringContaining('must return { isValid') },
  ],
  ['has no descriptors', () => Promise.reject(new Error('x', { cause: { code: 'EMFILE' } })), { outcome: 'cancelled' }],
  ['returns a BigInt', () => ({ isValid: true, details: { n: 1n } }), { outcome: 'success', details: { n: '1' } }],
  ['returns escapes', () => ({ isValid: true, description: 'a\n\u001b[2Jb' }), { description: 'a [2Jb' }],
])('judges a check that %s', async (_, check, expected) => {
  expect(await checkOnce(custom({ name: 'odd', check }))).toMatchObject(expected);
});

it('does not blame a target for the time that another check blocked the process', async () => {
  const block = async () => {
    await pause(20);
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1500);
    return { isValid: true };
  };
  const twoSteps = async () => {
    await pause(100);
    await pause(1);
    return { isValid: true };
  };
  const warden = await testWarden({
    watchers: [custom({ name: 'victim', timeout: '1s', check: twoSteps }), custom({ name: 'blocker', check: block })],
  });
  expect((await warden.tick()).results[0].outcome).toBe('success');
});

it('repeats a failed check before it counts', async () => {
  const answers = [false, true];
  const flaky = custom({ name: 'flaky', retries: 3, check: () => ({ isValid: answers.shift() }) });
  expect(await checkOnce(flaky)).toMatchObject({ outcome: 'success', attempts: 2 });
  const dead = custom({ name: 'dead', retries: 1, check: () => ({ isValid: false }) });
  expect(await checkOnce(dead)).toMatchObject({ outcome: 'failure', attempts: 2 });
});
