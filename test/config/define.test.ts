import { custom, defineWarden } from 'cdk-warden';
import { expect, it } from 'vitest';

const watcher = (name, options = {}) => custom({ name, check: () => ({ isValid: true }), ...options });

it('lists every mistake at once, each with its field, value and fix', () => {
  const define = () =>
    defineWarden({
      interval: 60,
      topics: { ops: { email: ['ops'], sms: [15555550100] } },
      notify: ['opps'],
      watchers: [
        watcher('a', { timout: '1s', hooks: { onFirstFail() {} } }),
        watcher('b'),
        watcher('b'),
        { name: 'c' },
      ],
    });
  for (const line of [
    'has 8 problems',
    'interval: got 60; a bare number has no unit; write "60s", "60m" or "60ms"',
    'topics.ops.email[0]: got "ops"; expected one email address',
    'topics.ops.sms[0]: got 15555550100; the phone number was read as a number',
    'notify: there is no topic or integration "opps"; did you mean "ops"?',
    'watcher "a": timout: unknown option; did you mean "timeout"?',
    'watcher "a": hooks.onFirstFail: unknown option; did you mean "onFirstFailure"?',
    'watcher "b": name: watchers[1] has this name too',
    'watcher "c": got an object; expected a watcher such as http(',
  ]) {
    expect(define).toThrow(line);
  }
});

it.each([
  [{}, 'watchers: is missing'],
  [{ watchers: [watcher('x'.repeat(201))] }, 'expected at most 200 characters'],
  [{ watchers: [watcher(' ')] }, 'not blank'],
  [{ watchers: new Array(100_001) }, 'at most 100,000 watchers'],
  [{ watchers: [watcher('a', { dependsOn: 'bb' })] }, 'dependsOn: there is no watcher "bb"'],
  [{ watchers: [watcher('a', { dependsOn: 'b' }), watcher('b', { dependsOn: ['a'] })] }, 'in a cycle: a -> b -> a'],
  [{ watchers: [watcher('a', { remindEvery: 5 })] }, 'remindEvery: got 5; a bare number'],
  [{ watchers: [watcher('a', { escalate: { after: '5m', notify: 'boss' } })] }, 'no topic or integration "boss"'],
  [{ watchers: [watcher('a', { group: 'web' })], groups: { wbe: {} } }, 'did you mean "web"?'],
  [{ watchers: [], topics: { 'a b': {} } }, 'topics.a b: expected a name of 1 to 64'],
  [{ watchers: [], maintenance: { from: '22:00', to: '06:00', timeZone: 'Berlin' } }, 'got "Berlin"; expected an IANA'],
  [{ watchers: [], maintenance: [{ from: '2027-02-30T10:00Z', to: '2027-03-05T10:00Z' }] }, 'maintenance[0].from'],
  [{ watchers: [watcher('a', { runbook: 'ftp://me:hunter2@wiki/?t=abc' })] }, 'got "ftp://me:***@wiki/?t=***"'],
])('refuses config %#', (config, message) => {
  expect(() => defineWarden(config)).toThrow(message);
});

it('takes a chain of dependencies as long as a large fleet', () => {
  const watchers = Array.from({ length: 20_000 }, (_, at) =>
    watcher(`w${at}`, at < 19_999 ? { dependsOn: `w${at + 1}` } : {}),
  );
  expect(defineWarden({ watchers }).watchers).toBe(watchers);
});
