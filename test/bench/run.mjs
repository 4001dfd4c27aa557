// One checker against its targets. docs/performance.md has the method and the figures.
import { execFileSync } from 'node:child_process';
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { startBlackbox } from './blackbox.mjs';
import {
  deploy,
  measured,
  median,
  memoryMb,
  node,
  projects,
  quantile,
  report,
  runParts,
  startFloor,
  tlsEnv,
} from './rig.mjs';
import { alert, month } from './seconds.mjs';
import { countUnits } from './units.mjs';

const [FLEET, WARM_UP, ROUNDS] = [1000, 5, 25];

async function started(count, url, targets, options) {
  const { aws, nextTick } = await deploy(count, url, count, options);
  const checker = aws.start({ env: tlsEnv(targets) });
  async function iterate() {
    const run = await measured(checker.pid, () => checker.invoke(nextTick()));
    if (!run.value.isValid) throw new Error(run.value.results.find(({ isValid }) => !isValid).description);
    return run;
  }
  return { aws, checker, nextTick, iterate };
}

/** What one of our checks sends, and how much longer it seems to take in the fleet than alone. */
async function reportCheck({ label, checker, runs }, targets) {
  const alone = [];
  for (let round = 0; round < 21; round++) {
    const { results } = await checker.invoke({ action: 'check', watchers: ['site 0'], dryRun: true });
    alone.push(results[0].executionTimeMs);
  }
  report(`Sent, ${label}`, `${await targets.lastReceived()} bytes for each check, without packet headers`);
  const times = runs.flatMap(({ value }) => value.results.map(({ executionTimeMs }) => executionTimeMs));
  const added = quantile(times, 0.95) - median(alone);
  report(`Added latency, ${label}`, `p95 ${added} ms over ${median(alone)} ms`, added <= 25);
}

/** Our variants, the exporter and bare sockets take turns, so that all meet the same machine. */
async function compare(scheme, variants, targets) {
  const url = targets[scheme];
  const other = (side) => ({ ...side, runs: [], iterate: () => measured(side.pid, () => side.probe(FLEET, url)) });
  const blackbox = other(await startBlackbox(targets.caFile));
  const floors = variants.map(({ options }) => other(startFloor(targets, options)));
  const ours = [];
  try {
    for (const variant of variants) {
      ours.push({ ...variant, ...(await started(FLEET, url, targets, variant.options)), runs: [] });
    }
    for (let round = -WARM_UP; round < ROUNDS; round++) {
      for (const { iterate, runs } of [...ours, blackbox, ...floors]) {
        const run = await iterate();
        if (round >= 0) runs.push(run);
      }
    }
    const cpuOf = ({ runs }) => median(runs.map(({ cpu }) => cpu));
    const ratioOf = (side) => cpuOf(side) / cpuOf(blackbox);
    const figure = (side) => `${ratioOf(side).toFixed(2)}x: ${cpuOf(side)} ms against ${cpuOf(blackbox)} ms`;
    for (const [index, side] of ours.entries()) {
      const wall = median(side.runs.map((run) => run.wall));
      report(`CPU, ${side.label}`, `${figure(side)}, in ${wall} ms`, ratioOf(side) <= side.limit);
      report('  a bare socket', figure(floors[index]));
    }
    for (const side of ours) await reportCheck(side, targets);
  } finally {
    blackbox.stop();
    for (const floor of floors) floor.stop();
    for (const { aws } of ours) await aws.close();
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
  const starts = join(dirname(fileURLToPath(import.meta.url)), 'starts.mjs');
  for (const count of [FLEET, 1]) {
    const { aws } = await deploy(count, targets.https);
    const { directory } = aws.assembly;
    const asset = join(
      directory,
      readdirSync(directory).find((name) => name.startsWith('asset.')),
    );
    const pairs = JSON.parse(execFileSync(node, [starts, join(asset, 'index.mjs'), empty], { env }));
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

const HTTPS = [
  { label: 'https', limit: 1 },
  { label: 'no key share', limit: 0.8, options: { postQuantum: false } },
];

await runParts({
  http: (targets) => compare('http', [{ label: 'http', limit: 0.4 }], targets),
  https: (targets) => compare('https', HTTPS, targets),
  quiet,
  hang,
  cold,
  tenfold,
  alert,
  month,
});
