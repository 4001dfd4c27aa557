import { readdirSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { project } from './project.js';

async function withUrl(fields = '') {
  const made = await project(fields);
  const file = join(made.dir, 'warden.config.ts');
  return { ...made, file, url: String(/http:\/\/127[^']+/.exec(readFileSync(file, 'utf8'))) };
}

test('URLs need no config, create no file and show no password', async () => {
  const { dir, file, url, site, warden, json } = await withUrl();
  rmSync(file);
  const login = url.replace('//', '//me:hunter2@');
  const { code, stdout, stderr } = await warden('check', url, `${login}?key=hunter2`, `${login}?key=hunter3`, url);
  expect({ code, stderr }).toEqual({ code: 0, stderr: '' });
  expect(stdout).toContain('3 up (nothing stored');
  expect(stdout).not.toContain('hunter');
  site.status = 503;
  expect(await json('check', url)).toMatchObject({ isValid: false, results: [{ watcherName: url }], alerts: [] });
  expect(readdirSync(dir)).toEqual(['node_modules']);

  const hint = { code: 2, stderr: expect.stringContaining('`warden check https://example.com`') };
  expect(await warden('check', 'example.com')).toMatchObject(hint);
  expect(await warden('check', 'ftp://127.0.0.1')).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('https://'),
  });
});

test('a watcher with that name wins, and names and URLs mix', async () => {
  const { url, configure, warden, json } = await withUrl(
    'watchers: [custom({ name: url, check: () => ({ isValid: false }) })]',
  );
  expect(await json('check', `${url}other`, url)).toMatchObject({
    ordinal: 1,
    isValid: false,
    results: [{ watcherType: 'custom' }, { watcherType: 'http', isValid: true }],
  });
  expect((await warden('check', 'example.com')).stderr).toMatch(/no watcher[\s\S]*check https:\/\/example.com/);
  configure(`interval: 'soon'`);
  expect(await warden('check', url)).toMatchObject({ code: 0, stderr: expect.stringContaining('does not load') });
});
