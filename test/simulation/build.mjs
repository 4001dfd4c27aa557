// Bundles the simulation with the engine's source. A mutant is a patch to that copy; the product has no switch.
import { execFileSync } from 'node:child_process';
import { appendFileSync, cpSync, mkdirSync, mkdtempSync, readFileSync, rmSync, symlinkSync } from 'node:fs';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { basename, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { compileFunction } from 'node:vm';
import { build } from 'esbuild';

const root = fileURLToPath(new URL('../..', import.meta.url));

function patched(path, patches) {
  return patches.reduce(
    (source, [file, from, to]) => {
      if (join(root, file) !== path) return source;
      if (!source.includes(from))
        throw new Error(`${file} no longer has "${from}"; update test/simulation/mutants.mjs`);
      return source.replaceAll(from, to);
    },
    readFileSync(path, 'utf8'),
  );
}

/** The exports of campaign.ts, or of on-call/campaign.ts. Each patch is `[file, from, to]`. */
export async function loadSimulation(patches = [], folder = '.', tree = root) {
  const standIn = (bundler) =>
    bundler.onResolve({ filter: /^\.\/reach\.js$/ }, () => ({ path: join(tree, 'test/simulation/on-call/reach.ts') }));
  const load = ({ path }) => ({ contents: patched(path, patches), loader: 'ts' });
  // Only patched files pass through this process, and no package is bundled, so that a mutant loads quickly.
  const mutant = (bundler) => {
    for (const [file] of patches) bundler.onLoad({ filter: new RegExp(`${basename(file)}$`) }, load);
  };
  const { outputFiles } = await build({
    entryPoints: [join(tree, 'test/simulation', folder, 'campaign.ts')],
    write: false,
    bundle: true,
    packages: 'external',
    platform: 'node',
    target: 'node20',
    logLevel: 'silent',
    plugins: [
      { name: 'network', setup: standIn },
      { name: 'mutant', setup: mutant },
    ],
  });
  const module = { exports: {} };
  const run = compileFunction(outputFiles[0].text, ['module', 'require'], { filename: 'simulation.cjs' });
  run(module, createRequire(import.meta.url));
  return module.exports;
}

const FIRST_RELEASE = '5220e90';

/** The first release has no `defineIntegration`, with which the histories make their pager. */
const DEFINE_INTEGRATION = `export const defineIntegration = ({ options, send, ...kind }) => (settings) => ({
  kind: { ...kind, shape: () => options.shape, send: async (_, envelope) => (send(envelope), { status: 'accepted' }) },
  options: settings,
});`;

/** Nor does it load its actions late. */
const NO_LATE_ACTIONS = 'export const ACTION_NAMES = [], handlerOf = () => {};';

/** The on-call histories and their oracle, on the engine of the first release. Needs the git history. */
export async function loadReleased() {
  const tree = mkdtempSync(join(tmpdir(), 'warden-released-'));
  try {
    const input = execFileSync('git', ['archive', FIRST_RELEASE, 'lib'], { cwd: root, maxBuffer: 2 ** 26 });
    execFileSync('tar', ['-x'], { cwd: tree, input });
    appendFileSync(join(tree, 'lib/config/integration.ts'), DEFINE_INTEGRATION);
    mkdirSync(join(tree, 'lib/service/actions'), { recursive: true });
    appendFileSync(join(tree, 'lib/service/actions/index.ts'), NO_LATE_ACTIONS);
    cpSync(join(root, 'test/simulation'), join(tree, 'test/simulation'), { recursive: true });
    symlinkSync(join(root, 'node_modules'), join(tree, 'node_modules'));
    return await loadSimulation([], 'on-call', tree);
  } finally {
    rmSync(tree, { recursive: true });
  }
}
