// Turns esbuild's output into the files of a function: few to load at start, and the same from every checkout.
import { basename } from 'node:path';
import { build, type Metafile, type OutputFile } from 'esbuild';
import { REQUIRE_BANNER } from '../../lib/loader/bundling.js';
import { getOrAdd } from '../../lib/util/lists.js';
import type { MappedFile } from './positions.js';

export const CHUNK_NAMES = 'warden-chunk-[hash]';

/** A chunk's name, after the list of names that a static import takes from it. */
const REFERENCE = /(?:import\{([^{}]*)\}from"\.\/)?(warden-chunk-[A-Z0-9]{8}\.mjs)/g;

interface Chunk {
  text: string;
  map: string;
  /** The chunks that load with it. */
  imports: string[];
  exports: string[];
  /** The paths of the sources in it, from the config's folder. */
  inputs: string[];
}

export type Chunks = Map<string, Chunk>;

/** Where a merged chunk has gone, and the suffix that keeps its exports apart from the others' there. */
type Moves = Map<string, { to: string; suffix: string }>;

export function chunksOf(files: OutputFile[], { outputs }: Metafile): Chunks {
  const texts = new Map(files.map((file) => [basename(file.path), file.text]));
  const chunks: Chunks = new Map();
  for (const [path, { imports, exports, inputs }] of Object.entries(outputs)) {
    const name = basename(path);
    chunks.set(name, {
      text: texts.get(name) ?? '',
      map: texts.get(`${name}.map`) ?? '{"sources":[]}',
      imports: imports
        .filter((one) => one.kind === 'import-statement' && !one.external)
        .map((one) => basename(one.path)),
      exports,
      inputs: Object.keys(inputs),
    });
  }
  return chunks;
}

function chunkNamed(chunks: Chunks, name: string): Chunk {
  const chunk = chunks.get(name);
  if (!chunk) throw new Error(`The bundle refers to ${name}, which esbuild did not write.`);
  return chunk;
}

/**
 * One module that runs these chunks in order, and has all their exports. It fails on a top-level await, which could be
 * waiting for a lazy module that imports the merged one.
 */
async function merge(chunks: Chunks, names: string[]): Promise<Chunk> {
  const lines = names.map((name, index) => {
    const exports = chunkNamed(chunks, name).exports.map((one) => `${one} as ${one}_${index}`);
    return `export { ${exports.join(', ')} } from './${name}';`;
  });
  const { outputFiles } = await build({
    stdin: { contents: lines.join('\n') },
    plugins: [
      {
        name: 'warden-chunks',
        setup({ onResolve, onLoad }) {
          onResolve({ filter: /./ }, ({ path }) =>
            names.includes(basename(path))
              ? { path: String(names.indexOf(basename(path))), namespace: 'chunk' }
              : { external: true },
          );
          onLoad({ filter: /./ }, ({ path }) => ({
            contents: chunkNamed(chunks, String(names[Number(path)])).text.replace(REQUIRE_BANNER, ''),
          }));
        },
      },
    ],
    bundle: true,
    platform: 'node',
    format: 'esm',
    banner: { js: REQUIRE_BANNER },
    supported: { 'top-level-await': false },
    minify: true,
    write: false,
    logLevel: 'silent',
  });
  return { text: String(outputFiles[0]?.text), map: '{"sources":[]}', imports: [], exports: [], inputs: [] };
}

/**
 * esbuild makes a chunk for each set of lazy modules that share some code, and an entry loads a dozen or more. This
 * merges them, unless one holds the user's own code, which has positions to keep. They work unmerged too.
 */
async function mergeShared(chunks: Chunks, entries: string[], isOwn: (input: string) => boolean): Promise<Moves> {
  const moves: Moves = new Map();
  for (const entry of entries) {
    const reached = new Set(chunkNamed(chunks, entry).imports);
    for (const name of reached) for (const next of chunkNamed(chunks, name).imports) reached.add(next);
    const names = [...reached].filter((name) => !moves.has(name));
    if (names.length < 2 || names.some((name) => chunkNamed(chunks, name).inputs.some(isOwn))) continue;
    const merged = await merge(chunks, names).catch(() => undefined);
    if (!merged) continue;
    const to = `shared by ${entry}`;
    chunks.set(to, merged);
    for (const [index, name] of names.entries()) moves.set(name, { to, suffix: `_${index}` });
  }
  return moves;
}

/**
 * The entries and the chunks that they can reach, numbered in the order they are met. esbuild's own names hash the
 * paths of the sources, which would make each checkout a new asset, and it emits chunks even for code that it dropped.
 */
export async function linkChunks(
  chunks: Chunks,
  entries: string[],
  isOwn: (input: string) => boolean,
): Promise<(MappedFile & { text: string })[]> {
  const moves = await mergeShared(chunks, entries, isOwn);
  const names = new Map(entries.map((name) => [name, name]));
  const rewrite = (_: string, imported: string | undefined, chunk: string): string => {
    const { to = chunk, suffix = '' } = moves.get(chunk) ?? {};
    const name = getOrAdd(names, to, () => `chunk-${names.size}.mjs`);
    if (imported === undefined) return name;
    const list = imported.replace(/([\w$]+)(?: as ([\w$]+))?/g, (__, from, as = from) => `${from}${suffix} as ${as}`);
    return `import{${list}}from"./${name}`;
  };
  const linked: (MappedFile & { text: string })[] = [];
  for (const [original, name] of names) {
    const { text, map } = chunkNamed(chunks, original);
    // A reference changes its length, which moves the rest of its line.
    const shifts = text.split('\n').map((line) =>
      [...line.matchAll(REFERENCE)].map(({ 0: whole, 1: imported, 2: chunk = '', index }) => ({
        index,
        by: rewrite(whole, imported, chunk).length - whole.length,
      })),
    );
    linked.push({
      name,
      text: text.replace(REFERENCE, rewrite),
      map,
      columnOf: (line, column) =>
        (shifts[line] ?? []).reduce((moved, { index, by }) => (index < column ? moved + by : moved), column),
    });
  }
  return linked;
}
