// Makes a checkout ready to run: installs dependencies when they are missing or stale, then builds.
import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

const root = fileURLToPath(new URL('..', import.meta.url));
const readJson = (...path) => JSON.parse(readFileSync(join(root, ...path), 'utf8'));

function installedVersion(path) {
  try {
    return readJson(path, 'package.json').version;
  } catch {
    return undefined;
  }
}

/** Optional packages count only when they are plainly this platform's binary, as esbuild's and TypeScript's are. */
function isNeeded(path, { optional, os, cpu, libc }) {
  if (!optional) return true;
  return os?.includes(process.platform) && cpu?.includes(process.arch) && !libc && !/musl|gnu/.test(path);
}

const [major, minor] = process.versions.node.split('.').map(Number);
if (major < 20 || (major === 20 && minor < 19)) {
  console.error(`cdk-warden needs Node 20.19 or later, but this is ${process.versions.node}.`);
  process.exit(2);
}

const isStale = Object.entries(readJson('package-lock.json').packages).some(
  ([path, entry]) => path && !entry.inBundle && isNeeded(path, entry) && installedVersion(path) !== entry.version,
);

if (isStale) {
  console.error('Installing dependencies...');
  // The build needs dev dependencies, whatever NODE_ENV says. No dependency needs its install script.
  const install = 'npm ci --include=dev --include=optional --include=peer --ignore-scripts --no-audit --no-fund';
  const { status } = spawnSync(`${install} --loglevel=error`, { cwd: root, shell: true, stdio: ['ignore', 2, 2] });
  if (status !== 0) process.exit(status ?? 1);
}

await import('./build.mjs');
