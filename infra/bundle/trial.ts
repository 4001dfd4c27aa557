import { spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { ENV } from '../../functions/environment.js';
import type { Config } from '../../lib/engine/model.js';
import { ENTRY_FILE } from './compile.js';
import { outlineOf } from './manifest.js';

const LOADER = fileURLToPath(new URL('trial-main.js', import.meta.url));

/** Stands in for what Lambda itself provides: credentials, a region and a working system. */
const INHERITED = /^(AWS_.*|HOME|USERPROFILE|PATH|SYSTEMROOT)$/i;

const ADVICE =
  'The config runs again inside Lambda, without the files and environment variables of this machine. Import a file ' +
  "instead of reading it, and pass variables through the construct's `environment`.";

/** Loads a bundle as Lambda will, away from the project, and throws unless it arrives at the same config. */
export function tryBundle(directory: string, expected: Config, environment: Record<string, string>): void {
  const inherited = Object.entries(process.env).filter(([name]) => INHERITED.test(name));
  const { output, error } = spawnSync(process.execPath, [LOADER, join(directory, ENTRY_FILE)], {
    cwd: directory,
    env: { ...Object.fromEntries(inherited), ...environment, [ENV.table]: 'not-deployed-yet' },
    stdio: ['ignore', 'ignore', 'ignore', 'pipe'],
    encoding: 'utf8',
    maxBuffer: Number.POSITIVE_INFINITY,
    timeout: 120_000,
  });
  const report: { outline?: Record<string, unknown>; error?: string } = JSON.parse(output?.[3] || '{}');
  const { outline } = report;
  if (!outline) {
    const reason = report.error ?? error?.message ?? 'the process ended while loading';
    throw new Error(`The bundled config would not load in Lambda: ${reason}\n${ADVICE}`);
  }
  const different = Object.entries(outlineOf(expected))
    .filter(([key, value]) => JSON.stringify(value) !== JSON.stringify(outline[key]))
    .map(([key]) => key);
  if (different.length > 0) {
    throw new Error(`In Lambda the config would have different ${different.join(' and ')}.\n${ADVICE}`);
  }
}
