// Where history lies in the table, and how it is packed. All of this is stored format.
import { createHash } from 'node:crypto';
import { deflateRawSync, inflateRawSync } from 'node:zlib';
import { DAY, HOUR, iso } from '../engine/text.js';
import type { Key } from '../store/table.js';

export const ID_BYTES = 6;
export const BUCKETS = 64;

/** A watcher's identity in history. It follows from the name alone, so no change to the fleet can shift it. */
export const idBytes = (name: string): Buffer => createHash('sha256').update(name).digest().subarray(0, ID_BYTES);
export const idOf = (name: string): string => idBytes(name).toString('hex');
export const bucketOf = (id: string): number => Number.parseInt(id.slice(0, 2), 16) % BUCKETS;

/** A frame holds one iteration's samples for the watchers of one roster, in its order. */
export const FRAMES = 'frames';
export const ROSTERS = 'rosters';
export const ROSTER_SIZE = 20_000;
/** Frames are rolled up within the hour. The rest of this is for a checker that is down. */
export const FRAME_LIFE_MS = 7 * DAY;

export const SUMMARIES = 'summaries';
/** Holds the time before which all frames are in the summaries. */
export const WATERMARK: Key = { pk: 'rollup', sk: 'watermark' };
export const summaryKey = (bucket: number): Key => ({ pk: SUMMARIES, sk: String(bucket) });

/** For each hour and bucket, a sample for each minute. */
export const seriesKey = (bucket: number, hour: number): Key => ({ pk: `series#${bucket}`, sk: iso(hour) });
export const SERIES_LIFE_MS = 26 * HOUR;

export const pack = (value: unknown): Buffer => deflateRawSync(JSON.stringify(value), { level: 4 });
export const unpack = <T>(blob: Uint8Array | undefined): Record<string, T> =>
  blob ? JSON.parse(inflateRawSync(blob).toString()) : {};

export const startOfHour = (time: number): number => Math.floor(time / HOUR) * HOUR;
