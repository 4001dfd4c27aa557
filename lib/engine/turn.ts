import { uniqueId } from './ids.js';
import type { Store, Timers, Versioned } from './ports.js';
import type { Seal, TurnRecord } from './state.js';
import { SECOND } from './text.js';
import { sleep } from './time.js';

/** A holder that is silent for this long counts as dead. */
export const LEASE_MS = 10 * SECOND;
const RENEW_MS = 3 * SECOND;
const POLL_MS = 150;

export interface TurnPorts {
  store: Store;
  timers: Timers;
  exclusive: boolean;
}

/**
 * The right to commit and deliver. Iterations probe side by side but take turns for this, which keeps each watcher's
 * alerts in order and lets exactly one of them replay what a dead one owed. No alert is lost if the lease is: debts
 * live in the watchers' own items.
 */
export class Turn {
  private writes: Promise<unknown> = Promise.resolve();
  private stopRenewing = (): void => {};
  private isOver = false;

  private constructor(
    private readonly ports: TurnPorts,
    private stored: Versioned<TurnRecord>,
    /** Nobody has held the turn since the caller read it, so the states that it read after that are current. */
    readonly undisturbed: boolean,
  ) {
    this.renewSoon();
  }

  /** Waits for the turn until `endsAt`. `seen` is the record as last read. */
  static async take(
    ports: TurnPorts,
    seen: Versioned<TurnRecord> | undefined,
    endsAt: number,
  ): Promise<Turn | undefined> {
    const { store, timers, exclusive } = ports;
    let current = seen;
    for (let attempt = 0; ; attempt++) {
      const { number = 0, holder, until = 0, seals = [], deaths = 0 } = current?.value ?? {};
      if (holder === undefined || exclusive || until <= timers.now()) {
        const mine = { number: number + 1, holder: uniqueId(), until: timers.now() + LEASE_MS };
        const taken = await store.writeTurn({ ...mine, seals, deaths: holder ? deaths + 1 : 0 }, current);
        if (taken) return new Turn(ports, taken, attempt === 0 && holder === undefined);
      }
      if (attempt > 0) {
        if (timers.now() + POLL_MS >= endsAt) return undefined;
        await sleep(timers, POLL_MS);
      }
      current = (await store.readHead()).turn;
    }
  }

  get record(): TurnRecord {
    return this.stored.value;
  }

  /** Throws unless the turn is ours for a while yet. Call it before each step that relies on it. */
  async confirm(): Promise<void> {
    const isShort = (): boolean => this.record.until - this.ports.timers.now() < LEASE_MS / 2;
    if (this.isOver || isShort()) await this.write(() => (isShort() ? {} : undefined));
  }

  /** Marks a whole batch as done, in one write. */
  seal(seal: Seal): Promise<void> {
    return this.write(() => ({ seals: [...this.record.seals, seal] }));
  }

  /** Gives the turn back. Seals are kept only while `isNeeded`. */
  async release(isNeeded: (seal: Seal) => boolean): Promise<void> {
    try {
      await this.write(() => ({ holder: undefined, until: 0, seals: this.record.seals.filter(isNeeded) }));
    } finally {
      this.isOver = true;
      this.stopRenewing();
    }
  }

  private renewSoon(): void {
    if (this.isOver) return;
    this.stopRenewing = this.ports.timers.after(RENEW_MS, () => {
      // A failure shows at the next `confirm`, which tries again.
      void this.write(() => ({}))
        .catch(() => {})
        .then(() => this.renewSoon());
    });
  }

  /** One write at a time, each of which also extends the lease. */
  private write(change: () => Partial<TurnRecord> | undefined): Promise<void> {
    const { store, timers } = this.ports;
    const write = this.writes.then(async () => {
      while (!this.isOver) {
        const changed = change();
        if (!changed) return;
        const written = await store.writeTurn(
          { ...this.record, until: timers.now() + LEASE_MS, ...changed },
          this.stored,
        );
        // An earlier write of ours may have landed without an answer, so a refusal is not yet a loss.
        const latest = written ?? (await store.readHead()).turn;
        if (latest && (written || latest.value.holder === this.record.holder)) this.stored = latest;
        else this.isOver = true;
        if (written) {
          this.isOver = written.value.holder === undefined;
          return;
        }
      }
      throw new Error('this iteration stalled, and another has taken over its alerts');
    });
    this.writes = write.catch(() => {});
    return write;
  }
}
