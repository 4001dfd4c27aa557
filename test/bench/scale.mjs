// Past one Lambda: real probers behind a loopback Invoke endpoint, and the checker's own share of the largest fleet.
import { deploy, measured, memoryMb, report, runParts, support, tlsEnv } from './rig.mjs';
import { countUnits } from './units.mjs';

const { LambdaService } = await support('aws-lambda');

const outcomesIn = ({ stdout }) =>
  JSON.parse(stdout.split('\n').findLast((line) => line.includes('"Iteration completed"'))).outcomes;

/** An account whose concurrency leaves four slots, and a prober that dies in the middle of its shard. */
async function probers(targets) {
  const { aws, nextTick } = await deploy(20_000, targets.http);
  const lambda = new LambdaService((name) => aws.start({ name }));
  aws.front.services.lambda = lambda;
  lambda.concurrency = 4;
  let calls = 0;
  lambda.onInvoke = (prober) => ++calls === 7 && setTimeout(() => prober.kill(), 200);
  const checker = aws.start();
  const { wall } = await measured(checker.pid, () => checker.invoke(nextTick()));
  await checker.kill();
  const { success } = outcomesIn(checker);
  const figure = `${success} up in ${wall} ms; ${calls} calls for 20 shards, ${lambda.started} processes, ${lambda.throttled} throttled`;
  report('20,000, one prober killed', figure, success === 20_000 && calls === 21);
  await aws.close();
}

/** The largest fleet, with probers that answer at once and results as large as those of real HTTPS checks. */
async function largestFleet(targets) {
  const { aws, nextTick } = await deploy(100_000, targets.https);
  const checker = aws.start({ env: tlsEnv(targets) });
  const cold = await measured(checker.pid, () =>
    checker.invoke({ action: 'check', watchers: ['site 0'], dryRun: true }),
  );
  const [sample] = cold.value.results;
  let [failing, ahead] = [0, 0];
  const resultOf = (watcherName) => ({
    ...sample,
    watcherName,
    startedAt: new Date(Date.now() + ahead).toISOString(),
    executionTimeMs: 40 + Math.round(Math.random() * 200),
    ...(Number(watcherName.slice(5)) < failing && { outcome: 'failure', isValid: false, reason: 'status' }),
  });
  const lambda = new LambdaService();
  lambda.handle = ({ body }) => ({
    status: 200,
    headers: {},
    body: JSON.stringify({ results: JSON.parse(body).watchers.map(resultOf) }),
  });
  aws.front.services.lambda = lambda;
  const iterate = (down = 0) => {
    failing = down;
    ahead += 60_000;
    aws.front.calls.length = 0;
    return measured(checker.pid, () => checker.invoke(nextTick()));
  };
  return { aws, checker, cold, iterate };
}

async function checkerShare(targets) {
  const { aws, checker, cold, iterate } = await largestFleet(targets);
  const count = countUnits(aws.front);
  // Long enough to close a whole hour.
  const runs = [];
  while (runs.length < 125) runs.push(await iterate());
  const slowest = Math.max(...runs.map(({ wall }) => wall));
  const mean = (total) => Math.round(total / runs.length);
  const peak = memoryMb(checker.pid, 'VmHWM');
  const figure = `${mean(runs.reduce((sum, { cpu }) => sum + cpu, 0))} ms of CPU on average, slowest ${slowest} ms, ${peak} MB`;
  report(
    '100,000, instant probers',
    figure,
    slowest < 60_000 && peak <= 1024 && outcomesIn(checker).success === 100_000,
  );
  report(
    '  its table',
    `${mean(count.writeUnits)} write units, ${mean(count.readUnits)} read units, largest item ${Math.round(count.largest / 1024)} KB`,
  );
  report('  its cold start', `${cold.wall} ms`);
  await aws.close();
}

async function outage(targets) {
  for (const down of [5000, 20_000, 100_000]) {
    const { aws, checker, iterate } = await largestFleet(targets);
    await iterate();
    const { wall } = await iterate(down);
    const subjects = aws.sns.published.map(({ subject }) => subject).join('; ');
    report(
      `${down.toLocaleString('en-US')} of 100,000 fail`,
      `${wall} ms, ${memoryMb(checker.pid, 'VmHWM')} MB: ${subjects}`,
    );
    await aws.close();
  }
}

await runParts({ probers, checker: checkerShare, outage });
