// Installs the package as users do, outside the checkout. Needs git and an npm registry.
import { execFile } from 'node:child_process';
import { cpSync, existsSync, mkdirSync, mkdtempSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { promisify } from 'node:util';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';

const root = fileURLToPath(new URL('../..', import.meta.url));
const temp = mkdtempSync(join(tmpdir(), 'warden-package-'));
const source = join(temp, 'source');

async function run(cwd: string, command: string, ...args: string[]) {
  try {
    return (await promisify(execFile)(command, args, { cwd })).stdout;
  } catch (error) {
    throw new Error(`${(error as Error).message}${(error as { stdout?: string }).stdout}`);
  }
}

// A copy of the working tree, because packing rebuilds dist/ and a git URL sees only commits.
beforeAll(async () => {
  const files = await run(root, 'git', 'ls-files', '-z', '--cached', '--others', '--exclude-standard');
  for (const file of files.split('\0')) {
    if (file && existsSync(join(root, file))) cpSync(join(root, file), join(source, file));
  }
  await run(source, 'git', 'init');
  await run(source, 'git', 'add', '.');
  const settings = ['user.name=test', 'user.email=test@example.com', 'commit.gpgsign=false'];
  await run(source, 'git', ...settings.flatMap((setting) => ['-c', setting]), 'commit', '-m', 'Snapshot');
});
afterAll(() => rmSync(temp, { recursive: true }));

const specs = {
  async tarball() {
    symlinkSync(join(root, 'node_modules'), join(source, 'node_modules'), 'junction');
    const [{ filename }] = JSON.parse(await run(source, 'npm', 'pack', '--json', '--pack-destination', temp));
    return join(temp, filename);
  },
  git: async () => `git+${pathToFileURL(source)}`,
};

const TYPED = `
  import { defineWarden, http } from 'cdk-warden';
  import { Warden } from 'cdk-warden/cdk';
  import { Stack } from 'aws-cdk-lib';
  new Warden(new Stack(), 'Warden', { configFile: 'warden.config.ts' });
  defineWarden({ watchers: [http({ name: 'site', url: 'http://127.0.0.1' })] });
  // @ts-expect-error a URL is required
  http({ name: 'site' });`;

describe.each(Object.entries(specs))('installed from %s', (name, spec) => {
  const dir = join(temp, name);
  const write = (file: string, text: string) => writeFileSync(join(dir, file), text);

  beforeAll(async () => {
    mkdirSync(dir);
    write('package.json', '{ "private": true }');
    await run(dir, 'npm', 'install', '--prefer-offline', '--no-audit', '--no-fund', await spec(), '@types/node@20');
  }, 600_000);

  test('the bin checks a TypeScript config and keeps its state', async () => {
    write(
      'warden.config.ts',
      `import { custom, defineWarden } from 'cdk-warden';
       export default defineWarden({ watchers: [custom({ name: 'ok', check: () => ({ isValid: true as boolean }) })] });`,
    );
    const check = async () => JSON.parse(await run(dir, join(dir, 'node_modules/.bin/warden'), 'check', '--json'));
    expect(await check()).toMatchObject({ isValid: true, ordinal: 1 });
    expect(await check()).toMatchObject({ isValid: true, ordinal: 2 });
  });

  test.each([
    ['use.mjs', 'await import'],
    ['use.cjs', 'require'],
  ])('%s loads both entry points', async (file, load) => {
    write(file, `console.log(typeof (${load}('cdk-warden')).http, typeof (${load}('cdk-warden/cdk')).Warden);`);
    expect(await run(dir, process.execPath, file)).toBe('function function\n');
  });

  test('its types hold in ES modules and in CommonJS', async () => {
    const files = ['typed.mts', 'typed.cts'];
    for (const file of files) write(file, TYPED);
    const compilerOptions = { strict: true, noEmit: true, module: 'nodenext', types: ['node'] };
    write('tsconfig.json', JSON.stringify({ compilerOptions, files }));
    expect(await run(dir, process.execPath, join(root, 'node_modules/typescript/bin/tsc'))).toBe('');
  });
});
