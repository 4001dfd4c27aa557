// Folds each finished hour's frames into summaries and series. Every step can be cut short and repeated.
import { uniqueId } from '../engine/ids.js';
import { DAY, HOUR, iso, MINUTE } from '../engine/text.js';
import { each } from '../engine/time.js';
import type { Row, Table } from '../store/table.js';
import { type FrameData, Frames } from './frames.js';
import * as layout from './layout.js';
import { kindOf } from './sample.js';
import { DAYS_KEPT, fold, type Summary } from './summary.js';

export interface Rollup {
  table: Table;
  hasTime(): boolean;
  signal: AbortSignal;
}

/** Each bucket has a watermark of its own, so that no frame is counted twice. Returns whether it is past the hour. */
async function rollBucket(
  { table, signal }: Rollup,
  bucket: number,
  ids: string[],
  hour: number,
  frames: Frames,
): Promise<boolean> {
  const key = layout.summaryKey(bucket);
  const old = await table.get<number>(key, signal);
  if (old && old.data > hour) return true;
  const summaries = layout.unpack<Summary>(old?.blob);
  const series: Record<string, number[]> = {};
  for (const id of ids) {
    frames.visit(id, hour, (at, sample) => {
      summaries[id] = fold(summaries[id], at, sample);
      series[id] ??= new Array(60).fill(0);
      const minute = Math.floor((at - hour) / MINUTE);
      // Of several checks in one minute, a failure is the one to keep.
      if (kindOf(series[id][minute] ?? 0) !== 'down') series[id][minute] = sample;
    });
  }
  for (const [id, { lastAt }] of Object.entries(summaries)) if (hour - lastAt > DAYS_KEPT * DAY) delete summaries[id];

  const row = (data: number, content: unknown, lifeMs: number): Omit<Row, 'pk' | 'sk'> => ({
    rev: uniqueId(),
    data,
    blob: layout.pack(content),
    expiresAt: hour + lifeMs,
  });
  await table.put(
    { ...layout.seriesKey(bucket, hour), ...row(hour, series, layout.SERIES_LIFE_MS) },
    undefined,
    signal,
  );
  return table.put({ ...key, ...row(hour + HOUR, summaries, (DAYS_KEPT + 1) * DAY) }, old?.rev ?? null, signal);
}

/** Rolls up the hours before `boundary`. Returns whether all of them are done. */
export async function rollUp(rollup: Rollup, boundary: number): Promise<boolean> {
  const { table, hasTime, signal } = rollup;
  while (hasTime()) {
    const watermark = await table.get<number>(layout.WATERMARK, signal);
    const [first] = await table.query<FrameData>(layout.FRAMES, { from: iso(watermark?.data ?? 0), limit: 1 }, signal);
    if (!first || first.data.at >= boundary) return true;

    const hour = layout.startOfHour(first.data.at);
    const frames = await Frames.read(table, hour, hour + HOUR, signal);
    const buckets = new Map<number, string[]>();
    for (const id of frames.ids()) {
      if (!buckets.get(layout.bucketOf(id))?.push(id)) buckets.set(layout.bucketOf(id), [id]);
    }
    let done = 0;
    await each(buckets, 4, async ([bucket, ids]) => {
      if (hasTime() && (await rollBucket(rollup, bucket, ids, hour, frames))) done++;
    });
    if (done < buckets.size) return false;
    await table.put({ ...layout.WATERMARK, rev: uniqueId(), data: hour + HOUR }, watermark?.rev ?? null, signal);
  }
  return false;
}
