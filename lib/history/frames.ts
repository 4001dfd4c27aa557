import { inflateRawSync } from 'node:zlib';
import { iso } from '../engine/text.js';
import type { Table } from '../store/table.js';
import { FRAMES, ID_BYTES, ROSTERS } from './layout.js';

export interface FrameData {
  at: number;
  roster: string;
}

interface Frame {
  at: number;
  samples: Buffer;
  positions: Map<string, number>;
}

/** The frames of a span of time, oldest first. */
export class Frames {
  private constructor(private readonly frames: Frame[]) {}

  /** `to` is exclusive. */
  static async read(table: Table, from: number, to: number | undefined, signal?: AbortSignal): Promise<Frames> {
    const rows = await table.query<FrameData>(FRAMES, { from: iso(from), to: to === undefined ? to : iso(to) }, signal);
    const rosters = new Map<string, Map<string, number>>();
    await Promise.all(
      [...new Set(rows.map(({ data }) => data.roster))].map(async (sk) => {
        const ids = Buffer.from((await table.get({ pk: ROSTERS, sk }, signal))?.blob ?? []);
        const positions = new Map<string, number>();
        for (let at = 0; at < ids.length; at += ID_BYTES)
          positions.set(ids.toString('hex', at, at + ID_BYTES), at / ID_BYTES);
        rosters.set(sk, positions);
      }),
    );
    return new Frames(
      rows.map(({ data, blob }) => ({
        at: data.at,
        samples: inflateRawSync(blob ?? ''),
        positions: rosters.get(data.roster) ?? new Map(),
      })),
    );
  }

  /** Every watcher that a frame has a place for. */
  ids(): Set<string> {
    const rosters = new Set(this.frames.map(({ positions }) => positions));
    return new Set([...rosters].flatMap((positions) => [...positions.keys()]));
  }

  /** Visits one watcher's samples from the time `from` on. */
  visit(id: string, from: number, visitor: (at: number, sample: number) => void): void {
    for (const { at, samples, positions } of this.frames) {
      const position = at >= from ? positions.get(id) : undefined;
      const sample = position === undefined ? 0 : samples.readUInt16LE(position * 2);
      if (sample !== 0) visitor(at, sample);
    }
  }
}
