// The asset of the synthesized template, run with the template's environment and held to its IAM policy.
import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { ScanCommand } from '@aws-sdk/client-dynamodb';
import { afterAll, afterEach, beforeAll, beforeEach, expect, test } from 'vitest';
import { septets } from '../support/aws-sns.js';
import { Deployment } from '../support/deployment.js';
import { type Assembly, Projects, synthesize } from '../support/synth.js';

const projects = new Projects();
let status: number;
const site = createServer((_, response) => response.writeHead(status).end('hello'));
let assembly: Assembly;
let aws: Deployment;
let time: number;

const nextTick = () => {
  time += 60_000;
  return aws.tick(time);
};
const subjects = (topic = 'ops') =>
  aws.sns.published.filter(({ topicArn }) => topicArn.endsWith(`-${topic}`)).map(({ subject }) => subject);
const items = async () => (await aws.dynamo.send(new ScanCommand({ TableName: aws.output('TableName') }))).Items;

beforeAll(async () => {
  await once(site.listen(0, '127.0.0.1'), 'listening');
  const config = `
    import { defineWarden, http } from 'cdk-warden';
    import { summary } from './summary.js';
    export default defineWarden({
      name: 'shop',
      topics: { ops: { email: 'ops@example.com', sms: '+15555550100' }, audit: {} },
      notify: ['ops'],
      watcherHooks: { onFailure: ({ watcherName }, { logger }) => logger.info('From a hook', { watcherName }) },
      watchers: [http({ name: 'site', url: 'http://127.0.0.1:${(site.address() as AddressInfo).port}/' })],
      aggregatedHooks: {
        onFirstFailure: (results, { integrations }) =>
          integrations.sns.publish('audit', { subject: 'From a hook', message: summary(results) }),
      },
      hooks: {
        onIterationStart() {
          if (!process.env.SLIPS) return;
          Promise.reject(new Error('hunter2'));
          setTimeout(() => { throw new Error('hunter2'); });
        },
      },
    });`;
  const summary = "export const summary = (results: unknown[]) => results.length + ' failed';";
  assembly = await synthesize(projects.write(config, { 'summary.ts': summary }));
});
beforeEach(async () => {
  status = 200;
  time = Math.floor(Date.now() / 60_000 - 10) * 60_000;
  aws = await Deployment.create(assembly);
});
afterEach(() => aws.close());
afterAll(() => {
  site.close();
  projects.remove();
});

test('a site that goes down and comes back gives one alert and one recovery, on cold starts alone', async () => {
  const seen = [];
  for (status of [200, 503, 503, 200, 200]) {
    const { ordinal, isValid } = await aws.invoke<{ ordinal: number; isValid: boolean }>(nextTick());
    seen.push([ordinal, isValid, subjects().length]);
  }
  expect(seen).toEqual([
    [1, true, 0],
    [2, false, 1],
    [3, false, 1],
    [4, true, 2],
    [5, true, 2],
  ]);

  const [down, up] = aws.sns.published.filter(({ topicArn }) => topicArn.endsWith('-ops'));
  expect(down.subject).toMatch(/down/i);
  expect(down.bodyFor('email')).toContain('503');
  expect(up.subject).toMatch(/recovered/i);
  for (const sent of [down, up]) {
    expect(sent.bodyFor('sms')).toContain('site');
    expect(septets(sent.bodyFor('sms'))).toBeLessThanOrEqual(160);
    expect(JSON.parse(sent.bodyFor('sqs'))).toMatchObject({ id: expect.any(String), warden: 'shop' });
  }
  expect(aws.sns.topics.get(down.topicArn)).toEqual([
    { protocol: 'email', endpoint: 'ops@example.com' },
    { protocol: 'sms', endpoint: '+15555550100' },
  ]);
  expect(subjects('audit')).toEqual(['From a hook']);
  expect(aws.sns.published.find(({ subject }) => subject === 'From a hook')?.bodyFor('email')).toBe('1 failed');
});

test('every event works within the policy, and the policy has no action to spare', async () => {
  const checker = aws.start();
  const tick = nextTick();
  expect(await checker.invoke(tick)).toMatchObject({ ordinal: 1 });
  expect(await checker.invoke(tick)).toEqual({ skipped: 'duplicate' });
  expect(await checker.invoke({ action: 'pause' })).toMatchObject({ mode: 'paused' });
  expect(await checker.invoke(nextTick())).toEqual({ skipped: 'paused' });
  expect(await checker.invoke({})).toMatchObject({ ordinal: 2, results: [{ watcherName: 'site' }] });
  expect(await checker.invoke({ action: 'stop' })).toMatchObject({ mode: 'stopped' });
  expect(await checker.invoke({ action: 'start' })).toMatchObject({ mode: 'running' });
  status = 500;
  expect(await checker.invoke({ action: 'check', watchers: ['site'] })).toMatchObject({ ordinal: 1, isValid: false });
  expect(await checker.invoke({ action: 'status' })).toMatchObject({ watchers: [{ outcome: 'failure' }] });
  expect(await checker.invoke({ action: 'test-alert' })).toMatchObject({ isValid: true, failed: [] });

  const granted = aws.front.policies.get(aws.front.calls[0].caller)?.flatMap(({ Action }) => Action ?? []);
  const used = aws.front.calls.map(({ action }) => action);
  expect(new Set(used)).toEqual(new Set(granted?.filter((action) => !action.startsWith('logs:'))));

  await checker.kill();
  expect(checker.stdout).toContain('"message":"From a hook"');
  for (const line of checker.stdout.trim().split('\n')) {
    expect(JSON.parse(line)).toMatchObject({ level: expect.any(String), requestId: expect.any(String) });
  }
});

test('a malformed event and a dry run change nothing', async () => {
  const checker = aws.start();
  status = 503;
  await expect(checker.invoke({ action: 'puase' })).rejects.toThrow(/puase/);
  await expect(checker.invoke({ scheduledTime: 'soon' })).rejects.toThrow(/scheduledTime/);
  expect(await checker.invoke({ action: 'check', dryRun: true })).toMatchObject({ isValid: false });
  expect([await items(), aws.sns.published]).toEqual([[], []]);
});

test('an alert outlives an SNS outage', async () => {
  status = 503;
  aws.front.fault = ({ action }, { error }) => (action === 'sns:Publish' ? error(500, 'InternalError', '') : undefined);
  await aws.invoke(nextTick());
  expect(subjects()).toEqual([]);
  aws.front.fault = undefined;
  await aws.invoke(nextTick());
  await aws.invoke(nextTick());
  expect(subjects()).toHaveLength(1);
});

test('a forgotten await and a throwing timer in a hook are logged and stop no alert', async () => {
  status = 503;
  const checker = aws.start({ env: { SLIPS: '1' } });
  await checker.invoke(nextTick());
  await checker.kill();
  expect(subjects()).toHaveLength(1);
  expect(checker.stdout).toContain('missing await');
  expect(checker.stdout).toContain('nothing caught it');
  expect(checker.stdout).not.toContain('hunter2');
});

test('a call outside the policy fails the function and the test', async () => {
  const narrowed = await Deployment.create(assembly);
  for (const statement of [...narrowed.front.policies.values()].flat()) {
    statement.Action = [statement.Action ?? []].flat().filter((action) => action !== 'dynamodb:PutItem');
  }
  await expect(narrowed.invoke(nextTick())).rejects.toThrow(/not authorized/);
  await expect(narrowed.close()).rejects.toThrow(/IAM denied dynamodb:PutItem/);
});
