import { PutItemCommand } from '@aws-sdk/client-dynamodb';
import { expect, it } from 'vitest';
import { freshTable } from '../support/database.js';

const key = { pk: 'p', sk: 'name with "quotes" and 💥' };

it('returns what was put', async () => {
  const { table } = await freshTable();
  const row = {
    ...key,
    rev: 'a',
    data: { text: '', list: [1.5, null] },
    blob: new Uint8Array([0, 255]),
    expiresAt: 4e12,
  };
  await table.put(row);
  expect(await table.get(key)).toEqual(row);
  expect(await table.get({ pk: 'p', sk: 'other' })).toBeUndefined();
});

it('lets one of several conditional writes win, and the winner win again when it retries', async () => {
  const { table } = await freshTable();
  const revs = ['a', 'b', 'c', 'd'];
  const won = await Promise.all(revs.map((rev) => table.put({ ...key, rev, data: rev }, null)));
  expect(won.filter(Boolean)).toHaveLength(1);
  const winner = revs[won.indexOf(true)];
  expect(await table.put({ ...key, rev: winner, data: winner }, null)).toBe(true);
  expect(await table.put({ ...key, rev: 'e', data: 'e' }, 'stale')).toBe(false);
  expect(await table.put({ ...key, rev: 'e', data: 'e' }, winner)).toBe(true);
  expect([await table.delete(key, winner), await table.delete(key, 'e'), await table.delete(key, 'e')]).toEqual([
    false,
    true,
    true,
  ]);
});

it('reads past the 1 MB page, and within a range', async () => {
  const { table } = await freshTable();
  for (const sk of 'abcdefg') await table.put({ pk: 'p', sk, rev: sk, data: 'x'.repeat(300_000) });
  const keys = async (range) => (await table.query('p', range)).map(({ sk }) => sk).join('');
  expect(await keys({})).toBe('abcdefg');
  expect(await keys({ from: 'c', to: 'e' })).toBe('cde');
  expect(await keys({ descending: true, limit: 6 })).toBe('gfedcb');
});

it('refuses an item of a later format', async () => {
  const { table, client, name } = await freshTable();
  await client.send(
    new PutItemCommand({ TableName: name, Item: { pk: { S: 'p' }, sk: { S: 's' }, v: { N: '2' }, doc: { S: '1' } } }),
  );
  await expect(table.query('p')).rejects.toThrow('has format version 2, and this release reads 1; upgrade');
});
