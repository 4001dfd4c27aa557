import { iso } from '../engine/text.js';
import { each } from '../engine/time.js';
import type { Row, Table } from '../store/table.js';
import { BUCKETS, FRAMES, ROSTERS, SUMMARIES, seriesKey } from './layout.js';

/** Does the work of DynamoDB's TTL for the local database, which has none. Frames before `rolledUp` go too. */
export async function prune(table: Table, now: number, rolledUp: number, signal: AbortSignal): Promise<void> {
  const remove = (rows: Row[]): Promise<void> =>
    each(rows, 8, async (row) => void (await table.delete(row, row.rev, signal)));
  await remove(await table.query(FRAMES, { to: iso(rolledUp) }, signal));
  const series = Array.from({ length: BUCKETS }, (_, bucket) => seriesKey(bucket, 0).pk);
  await each([ROSTERS, SUMMARIES, 'incidents', 'refused', 'warden', ...series], 8, async (pk) => {
    const rows = await table.query(pk, {}, signal);
    await remove(rows.filter(({ expiresAt }) => expiresAt !== undefined && expiresAt <= now));
  });
}
