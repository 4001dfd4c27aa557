import { messageOf } from '../engine/errors.js';
import type { Config } from '../engine/model.js';
import type { ProbeOrder, Prober } from '../engine/ports.js';
import { cancelledResult } from '../engine/probe.js';
import { byParts } from '../engine/probe-parts.js';
import type { Result } from '../engine/result.js';
import type { Table } from '../store/table.js';
import { heartbeatsOf, isHeartbeat, type Pulse, readBeats, readRoster } from './store.js';

interface Parts {
  config: Config;
  table: Table;
  /** Shows the redactor all secrets of the config, since a job may quote one that no check has used yet. */
  learnSecrets(): Promise<unknown>;
}

/** A heartbeat is judged on what the table holds, so `local` gets it with its pulse. `others` gets every other watcher. */
export function withHeartbeats({ config, table, learnSecrets }: Parts, local: Prober, others: Prober): Prober {
  const names = heartbeatsOf(config).map(({ name }) => name);
  const signalOf = (): AbortSignal => AbortSignal.timeout(10_000);

  async function judge(order: ProbeOrder): Promise<Result[]> {
    const [readAt, signal] = [config.now(), signalOf()];
    try {
      const [beatOf, roster] = await Promise.all([
        readBeats(table, signal),
        readRoster(table, names, { now: readAt, isKept: !order.isDry, signal }),
      ]);
      let hasText = false;
      const watchers = order.watchers.map((watcher) => {
        const { name } = watcher;
        // A failure that was put right meanwhile is news only for a watcher that is up.
        const beat = beatOf(name, (order.isUp?.(name) ? order.judgedAt?.(name) : undefined) ?? Infinity);
        hasText ||= Boolean(beat?.failure);
        const pulse: Pulse = { beat, watchedSince: roster.get(name) ?? readAt, readAt };
        return { ...watcher, settings: { ...Object(watcher.settings), pulse } };
      });
      if (hasText) await learnSecrets();
      return await local({ ...order, watchers });
    } catch (error) {
      const description = `the job's calls could not be read: ${messageOf(error)}`;
      return order.watchers.map((watcher) => cancelledResult(watcher, 'store-unavailable', description, readAt));
    }
  }

  if (names.length > 0) return (order) => byParts(order, (watcher) => (isHeartbeat(watcher) ? judge : others));

  // The last heartbeat may just have left the config. If it comes back one day, it must count as new.
  let isCleared = false;
  return async (order) => {
    if (isCleared || order.isDry) return others(order);
    const clearing = readRoster(table, [], { now: 0, isKept: true, signal: signalOf() }).catch(() => undefined);
    const results = await others(order);
    isCleared = (await clearing) !== undefined;
    return results;
  };
}
