import { createHash } from 'node:crypto';
import { deflateRawSync } from 'node:zlib';
import { uniqueId } from '../engine/ids.js';
import type { Config } from '../engine/model.js';
import type { Recorder } from '../engine/ports.js';
import { DAY, iso, MINUTE } from '../engine/text.js';
import type { Table } from '../store/table.js';
import type { FrameData } from './frames.js';
import { FRAME_LIFE_MS, FRAMES, idBytes, ROSTER_SIZE, ROSTERS, startOfHour, WATERMARK } from './layout.js';
import { prune } from './prune.js';
import { rollUp } from './rollup.js';
import { toSample } from './sample.js';

/** An hour is closed this long after its end, when no frame for it can still be on its way. */
const SETTLE_MS = 2 * MINUTE;

interface Roster {
  id: string;
  names: string[];
  ids: Buffer;
  storedAt?: number;
}

function rostersOf(config: Config): Roster[] {
  const all = [...config.watchers.keys()];
  return Array.from({ length: Math.ceil(all.length / ROSTER_SIZE) }, (_, part) => {
    const names = all.slice(part * ROSTER_SIZE, (part + 1) * ROSTER_SIZE);
    const ids = Buffer.concat(names.map(idBytes));
    return { id: createHash('sha256').update(ids).digest('base64url').slice(0, 16), names, ids };
  });
}

/** Writes one packed frame for an iteration, and rolls frames up once an hour. What it remembers only saves requests. */
export function historyRecorder(table: Table, config: Config, options: { prune: boolean }): Recorder {
  let rosters: Roster[] | undefined;
  let rolledUpTo: number | undefined;

  return {
    async record(results, signal) {
      const at = config.now();
      const samples = new Map(results.map((result) => [result.watcherName, toSample(result)]));
      rosters ??= rostersOf(config);
      const writes = rosters.map(async (roster) => {
        const frame = Buffer.alloc(roster.names.length * 2);
        for (const [index, name] of roster.names.entries()) frame.writeUInt16LE(samples.get(name) ?? 0, index * 2);
        if (!frame.some((byte) => byte !== 0)) return;
        // A roster is renewed daily, and so outlives every frame that names it.
        if (roster.storedAt === undefined || Math.abs(at - roster.storedAt) > DAY) {
          const expiresAt = at + FRAME_LIFE_MS + 2 * DAY;
          await table.put(
            { pk: ROSTERS, sk: roster.id, rev: uniqueId(), data: null, blob: roster.ids, expiresAt },
            undefined,
            signal,
          );
          roster.storedAt = at;
        }
        const rev = uniqueId();
        const data: FrameData = { at, roster: roster.id };
        const blob = deflateRawSync(frame, { level: 1 });
        await table.put(
          { pk: FRAMES, sk: `${iso(at)}#${rev}`, rev, data, blob, expiresAt: at + FRAME_LIFE_MS },
          undefined,
          signal,
        );
      });
      await Promise.all(writes);
    },

    async maintain(hasTime, signal) {
      const now = config.now();
      const boundary = startOfHour(now - SETTLE_MS);
      if (rolledUpTo === boundary) return;
      const watermark = async (): Promise<number | undefined> => (await table.get<number>(WATERMARK, signal))?.data;
      const before = options.prune ? await watermark() : undefined;
      if (!(await rollUp({ table, hasTime, signal }, boundary))) return;
      rolledUpTo = boundary;
      const after = options.prune ? await watermark() : undefined;
      if (after !== undefined && after !== before) await prune(table, now, after, signal);
    },
  };
}
