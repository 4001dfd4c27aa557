// One checker against its targets. docs/performance.md has the method and the figures.
import { execFileSync } from 'node:child_process';
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { startBlackbox } from './blackbox.mjs';
import { deploy, measured, median, memoryMb, node, projects, quantile, report, runParts, tlsEnv } from './rig.mjs';
import { countUnits } from './units.mjs';

const [FLEET, WARM_UP, ROUNDS] = [1000, 5, 9];

async function started(count, url, targets) {
  const { aws, nextTick } = await deploy(count, url, count);
  const checker = aws.start({ env: tlsEnv(targets) });
  async function iterate() {
    const run = await measured(checker.pid, () => checker.invoke(nextTick()));
    if (!run.value.isValid) throw new Error(run.value.results.find(({ isValid }) => !isValid).description);
    return run;
  }
  return { aws, checker, nextTick, iterate };
}

/** The two sides take turns, so that both meet the same machine. */
async function compare(scheme, limit, targets) {
  const { aws, checker, iterate } = await started(FLEET, targets[scheme], targets);
  const blackbox = await startBlackbox(targets.caFile);
  const [ours, theirs] = [[], []];
  try {
    for (let round = -WARM_UP; round < ROUNDS; round++) {
      const pair = [await iterate(), await measured(blackbox.pid, () => blackbox.probe(FLEET, targets[scheme]))];
      if (round >= 0) for (const [side, runs] of [ours, theirs].entries()) runs.push(pair[side]);
    }
    const [cpu, reference] = [ours, theirs].map((runs) => median(runs.map((run) => run.cpu)));
    const figure = `${(cpu / reference).toFixed(2)}x: ${cpu} ms against ${reference} ms`;
    report(`CPU, ${scheme}`, `${figure}, in ${median(ours.map(({ wall }) => wall))} ms`, cpu / reference <= limit);

    const alone = [];
    for (let round = 0; round < 21; round++) {
      alone.push(
        (await checker.invoke({ action: 'check', watchers: ['site 0'], dryRun: true })).results[0].executionTimeMs,
      );
    }
    report(`Sent, ${scheme}`, `${await targets.lastReceived()} bytes for each check, without packet headers`);
    const times = ours.flatMap(({ value }) => value.results.map(({ executionTimeMs }) => executionTimeMs));
    const added = quantile(times, 0.95) - median(alone);
    report(
      `Added latency, ${scheme}`,
      `p95 ${added} ms over ${median(alone)} ms`,
      scheme === 'https' ? added <= 25 : undefined,
    );
  } finally {
    blackbox.stop();
    await aws.close();
  }
}

async function quiet(targets) {
  const { aws, checker, iterate } = await started(FLEET, targets.https, targets);
  const count = countUnits(aws.front);
  const resident = [];
  while (resident.length < 200) {
    await iterate();
    resident.push(memoryMb(checker.pid, 'VmRSS'));
  }
  const [writes, units, reads, logs] = [count.writes, count.writeUnits, count.readUnits, checker.stdout.length].map(
    (total) => Number((total / resident.length).toFixed(1)),
  );
  const isQuiet = writes <= 20 && units <= 30 && reads <= 100 && logs <= 4096;
  report(
    'Quiet iteration',
    `${writes} writes, ${units} write units, ${reads} read units, ${logs} bytes of log`,
    isQuiet,
  );
  const peak = memoryMb(checker.pid, 'VmHWM');
  report('Peak memory, https', `${peak} MB`, peak <= 200);
  const quarters = [0, 50, 100, 150].map((from) => median(resident.slice(from, from + 50)));
  report('Growth', `medians of each 50 iterations: ${quarters.join(', ')} MB`, quarters[3] <= quarters[0]);
  await aws.close();
}

async function hang(targets) {
  const { aws, checker, nextTick } = await started(FLEET, targets.silent, targets);
  execFileSync('prlimit', [`--pid=${checker.pid}`, '--nofile=1024:1024']);
  const { value, wall } = await measured(checker.pid, () => checker.invoke(nextTick()));
  const failed = value.results.filter(({ reason }) => reason === 'timeout').length;
  const alerts = aws.sns.published.length;
  const isMet = failed === FLEET && alerts === 1 && wall < 60_000;
  report(
    'All hang',
    `${failed} timed out, ${alerts} alert, in ${wall} ms, ${memoryMb(checker.pid, 'VmHWM')} MB`,
    isMet,
  );
  await aws.close();
}

async function cold(targets) {
  const empty = join(projects.folder(), 'empty.mjs');
  writeFileSync(empty, '');
  // Reading extra authorities would slow the empty process too, and flatter us.
  const env = { ...process.env, WARDEN_TABLE: 'table', NODE_EXTRA_CA_CERTS: undefined };
  const timed = (file) => {
    const began = performance.now();
    execFileSync(node, [file], { env, stdio: 'ignore' });
    return performance.now() - began;
  };
  for (const count of [FLEET, 1]) {
    const { aws } = await deploy(count, targets.https);
    const { directory } = aws.assembly;
    const asset = join(
      directory,
      readdirSync(directory).find((name) => name.startsWith('asset.')),
    );
    const pairs = Array.from({ length: 41 }, () => [timed(join(asset, 'index.mjs')), timed(empty)]);
    const [ours, bare] = [0, 1].map((side) => median(pairs.map((pair) => pair[side])));
    const figure = `${(ours / bare).toFixed(2)}x: ${Math.round(ours)} ms against ${Math.round(bare)} ms`;
    report(`Cold start, ${count} http`, figure, ours <= 3 * bare);
    const code = readdirSync(asset)
      .map((name) => readFileSync(join(asset, name), 'utf8'))
      .join('');
    const drivers = ['SCRAM-SHA-256', 'caching_sha2_password', 'CLUSTERDOWN', 'PRELOGIN'].filter((mark) =>
      code.includes(mark),
    );
    if (count === 1)
      report('Bundle', `${Math.round(code.length / 1024)} KB, ${drivers.length} drivers`, drivers.length === 0);
    await aws.close();
  }
}

/** Without fan-out, so that all of the work is one process's. */
async function tenfold(targets) {
  const cpus = [];
  for (const count of [FLEET, 10 * FLEET]) {
    const { aws, iterate } = await started(count, targets.http, targets);
    const runs = [];
    while (runs.length < WARM_UP + 5) runs.push((await iterate()).cpu);
    cpus.push(median(runs.slice(WARM_UP)));
    await aws.close();
  }
  const ratio = cpus[1] / cpus[0];
  report('10,000 against 1,000', `${ratio.toFixed(1)}x: ${cpus[1]} ms against ${cpus[0]} ms`, ratio <= 11);
}

await runParts({
  http: (targets) => compare('http', 0.6, targets),
  https: (targets) => compare('https', 0.8, targets),
  quiet,
  hang,
  cold,
  tenfold,
});
