// Spreads the starts of checks so that the process always has time to spare. Started all at once, they would queue for
// the one thread, and our own wait would be reported as a slow site.
import type { Watcher } from '../engine/model.js';
import type { Pacer } from '../engine/probe-pool.js';
import { cpuMsOf } from './sizing.js';

/** The share of the thread's time that checks may take. The rest absorbs their bunching. */
const LOAD = 0.85;
/** A turn of the event loop that took this long had a backlog, so no check starts after it. */
const BUSY_TURN_MS = 3;
/** Starts may catch up by this much, since timers are no finer. */
const SLACK_MS = 2;
/** However busy the thread is, pacing takes at most this long for each check, and this share of the time allowed. */
const LIMIT = { gapMs: 12, share: 0.3 };
/** Fewer checks than this say too little about the machine's speed. */
const SAMPLE = 50;

const isPaced = ({ probe }: Watcher): boolean => probe.type !== 'custom' && probe.type !== 'heartbeat';

export function createPacer(): Pacer {
  /** How much slower than estimated the checks of this process have been. */
  let slowness = 1;

  return (watchers, availableMs) => {
    const began = performance.now();
    const usedBefore = performance.eventLoopUtilization();
    const maxGapMs = Math.min(LIMIT.gapMs, (availableMs * LIMIT.share) / watchers.length);
    const waiting: { start(): void; costMs: number }[] = [];
    let [started, estimatedMs, nextAt, lastTurn] = [0, 0, began, usedBefore];
    let isAwake = false;

    function turn(): void {
      const now = performance.now();
      const used = performance.eventLoopUtilization();
      const isBusy = used.active - lastTurn.active > BUSY_TURN_MS;
      lastTurn = used;
      for (let next = waiting[0]; next; next = waiting[0]) {
        const isOverdue = now >= began + started * maxGapMs;
        if (!isOverdue && (isBusy || now < nextAt)) break;
        waiting.shift();
        started++;
        estimatedMs += next.costMs;
        nextAt = Math.max(nextAt, now - SLACK_MS) + Math.min(maxGapMs, (next.costMs * slowness) / LOAD);
        next.start();
      }
      isAwake = waiting.length > 0;
      if (isAwake && nextAt <= now) setImmediate(turn);
      else if (isAwake) setTimeout(turn, nextAt - now);
    }

    return {
      admit: (watcher) =>
        isPaced(watcher)
          ? new Promise((start) => {
              waiting.push({ start, costMs: cpuMsOf(watcher) });
              if (!isAwake) setImmediate(turn);
              isAwake = true;
            })
          : undefined,
      open() {
        for (const { start } of waiting.splice(0)) start();
      },
      close() {
        if (started < SAMPLE) return;
        const measured = performance.eventLoopUtilization(usedBefore).active / estimatedMs;
        slowness = (slowness + measured) / 2;
      },
    };
  };
}
