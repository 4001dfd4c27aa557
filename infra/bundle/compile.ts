import { existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';
import { LAYOUT_FILE, MAIN_FILE } from '../../functions/environment.js';
import { POSITIONS_FILE } from '../../functions/stacks.js';
import { configPlugin, REQUIRE_BANNER } from '../../lib/loader/bundling.js';
import { requiredBuiltins } from './builtins.js';
import { CHUNK_NAMES, chunksOf, linkChunks } from './chunks.js';
import { deploymentPlugin } from './deployment.js';
import { driverPlugin } from './drivers.js';
import { isUserFile, positionsOf } from './positions.js';
import type { BuildRequest } from './request.js';

/** The entry points in functions/. */
export type FunctionName = 'checker' | 'heartbeat' | 'prober' | 'status';

export const ENTRY_FILE = 'index.mjs';

const entryOf = (name: string): string => fileURLToPath(new URL(`../../functions/${name}.js`, import.meta.url));

/**
 * Bundles one function, with the user's config and everything that either imports, into a folder of its name. Of the
 * database drivers, it gets those named. Returns the paths of the user's own files in it.
 */
export async function compile(
  name: FunctionName,
  request: BuildRequest,
  drivers: readonly string[] = [],
): Promise<string[]> {
  const directory = join(request.directory, name);
  const { configFile = resolve('warden.config.ts'), readsParameters } = request;
  const entryPoints: Record<string, string> = readsParameters
    ? { index: entryOf('parameters'), main: entryOf(name) }
    : { index: entryOf(name) };
  const { outputFiles, metafile } = await build({
    entryPoints,
    absWorkingDir: dirname(configFile),
    plugins: [deploymentPlugin(request), configPlugin(configFile), driverPlugin(drivers), requiredBuiltins],
    bundle: true,
    platform: 'node',
    target: 'node20.19',
    format: 'esm',
    // The SDK's CommonJS build cannot be tree-shaken.
    mainFields: ['module', 'main'],
    banner: { js: REQUIRE_BANNER },
    minify: true,
    sourcemap: 'external',
    sourcesContent: false,
    splitting: true,
    chunkNames: CHUNK_NAMES,
    metafile: true,
    outExtension: { '.js': '.mjs' },
    outdir: directory,
    write: false,
    logLevel: 'silent',
  });
  const files = await linkChunks(
    chunksOf(outputFiles, metafile),
    readsParameters ? [ENTRY_FILE, MAIN_FILE] : [ENTRY_FILE],
    (input) => isUserFile(resolve(dirname(configFile), input), dirname(configFile)),
  );
  mkdirSync(directory, { recursive: true });
  for (const file of files) writeFileSync(join(directory, file.name), file.text);
  const positions = positionsOf(files, directory, configFile);
  writeFileSync(join(directory, POSITIONS_FILE), JSON.stringify(positions));
  if (readsParameters) writeFileSync(join(directory, LAYOUT_FILE), JSON.stringify(request.layout));
  return positions.sources.map((source) => resolve(dirname(configFile), source)).filter(existsSync);
}
