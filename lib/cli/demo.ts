// `npm start`: the real engine watches a small service on loopback while it fails and recovers.
import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { resolveConfig } from '../config/define.js';
import { http } from '../index.js';
import { openInMemory } from './local/backend.js';
import { ticks } from './local/schedule.js';
import { tick } from './local/tick.js';
import { interruption, runProcess } from './process.js';

const STORY = [
  { status: 200, checks: 2, say: 'The shop is healthy, so there is nothing to tell.' },
  { status: 503, checks: 3, say: 'The shop breaks. Three checks fail, and only the first one alerts.' },
  { status: 200, checks: 2, say: 'The shop is repaired. One more alert says so.' },
];

const NEXT_STEPS = [
  ['warden.config.ts', 'put in your own URLs and email address'],
  ['npm run warden -- check', 'check them once'],
  ['npm run warden -- run', 'keep watching them from this machine'],
  ['npx cdk deploy', 'watch them from AWS (see docs/deployment.md)'],
] as const;

await runProcess(false, async (terminal) => {
  const { paint, print } = terminal.out;
  let status = 200;
  const shop = createServer((_, response) => response.writeHead(status).end(status === 200 ? 'Open' : 'Closed'));
  await once(shop.listen(0, '127.0.0.1'), 'listening');
  const url = `http://127.0.0.1:${(shop.address() as AddressInfo).port}/health`;

  const config = resolveConfig({
    name: 'demo',
    interval: '1s',
    topics: { ops: {} },
    watchers: [http({ name: 'shop', url })],
  });
  const signal = interruption(terminal);
  const backend = await openInMemory({ config, terminal, signal });
  await print(
    `${paint('bold', 'cdk-warden demo')}: checking ${url} every second.`,
    'Alerts print here. On AWS they go to SNS, and from there to email and SMS.',
  );

  const schedule = ticks(config.periodMs, signal);
  let alerts = 0;
  for (const scene of STORY) {
    status = scene.status;
    await print('', paint('bold', scene.say));
    for (let count = 0; count < scene.checks; count++) {
      const { done, value } = await schedule.next();
      if (done) return 0;
      const reply = await tick(backend, terminal, value);
      if ('alerts' in reply) alerts += reply.alerts.length;
    }
  }
  await backend.close();
  if (alerts !== 2) throw new Error(`The demo expected 2 alerts, but there were ${alerts}.`);

  await print(
    '',
    `${paint('bold', 'One outage, two alerts.')} Next:`,
    ...NEXT_STEPS.map(([step, why]) => `  ${paint('cyan', step.padEnd(25))}${why}`),
  );
  return 0;
});
