import { stableId } from './ids.js';
import type { Config, Watcher } from './model.js';
import type { States } from './ports.js';
import type { Silence } from './silence.js';
import type { Control } from './state.js';

const fleets = new WeakMap<Config, string>();

/** Changes when a watcher comes, goes or gets another interval. */
export function fleetId(config: Config): string {
  const id = fleets.get(config) ?? stableId([...config.watchers.values()].map((w) => [w.name, w.intervalMs]));
  fleets.set(config, id);
  return id;
}

export interface Tick {
  at: number;
  completed: Control['completed'];
  states: States;
  silenceOf: Silence;
}

/**
 * A watcher is due when a multiple of its interval lies between the last completed tick and this one, so a lost tick
 * skips nobody. After a change of the fleet all are due: a new watcher should not wait an hour for its first check.
 */
export function dueWatchers(config: Config, { at, completed, states, silenceOf }: Tick): Watcher[] {
  const all = [...config.watchers.values()];
  if (completed?.fleet !== fleetId(config)) return all;
  const previous = completed.tick < at ? completed.tick : at - config.periodMs;
  const stateOf = (name: string) => states.get(name)?.value;
  // Its silence has ended or its parent is back. Whether it is still down must be seen before anyone is woken.
  const awaitsAlert = (watcher: Watcher): boolean =>
    stateOf(watcher.name)?.incident !== undefined &&
    !stateOf(watcher.name)?.announced &&
    !silenceOf(watcher) &&
    !watcher.dependsOn.some((parent) => stateOf(parent)?.incident?.failed);
  return all.filter(
    (watcher) =>
      watcher.intervalMs === config.periodMs ||
      Math.floor(at / watcher.intervalMs) > Math.floor(previous / watcher.intervalMs) ||
      awaitsAlert(watcher),
  );
}
