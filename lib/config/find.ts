import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { ConfigError } from './problems.js';

const NAMES = ['warden.config.ts', 'warden.config.mts', 'warden.config.js', 'warden.config.mjs'];

/** The config file of a folder. */
export function findConfigFile(dir: string): string {
  const found = NAMES.filter((name) => existsSync(join(dir, name)));
  if (found[0] !== undefined && found.length === 1) return join(dir, found[0]);
  const message =
    found.length === 0
      ? `there is no ${NAMES[0]} in ${dir}; create one, or name yours with --config`
      : `${dir} holds ${found.join(' and ')}; remove one, or choose with --config`;
  throw new ConfigError([{ path: [], message }]);
}
