// Works out every write of an iteration from the stored states and the results. Pure.
import { announce, farewell } from './announce.js';
import { counts, type Decision, decide, HEALTHY } from './decide.js';
import type { Config, Watcher } from './model.js';
import type { Notice } from './notice.js';
import type { States } from './ports.js';
import type { Result } from './result.js';
import type { Silence } from './silence.js';
import type { Debt, WatcherState } from './state.js';

export interface Change {
  name: string;
  state: WatcherState;
  /** What the write will owe, if anything. */
  debt?: Omit<Debt, 'batch'>;
}

export interface Facts {
  config: Config;
  states: States;
  results: Result[];
  silenceOf: Silence;
  startedAt: number;
  now: number;
}

type Judged = Decision & { watcher: Watcher; result?: Result };

const MAX_AFFECTED = 50;

/** Only watchers with something going on, which in a quiet fleet is next to none. */
function judge({ config, states, results, now }: Facts): Map<string, Judged> {
  const judged = new Map<string, Judged>();
  for (const result of results) {
    const watcher = config.watchers.get(result.watcherName);
    const state = states.get(result.watcherName)?.value ?? HEALTHY;
    if (!watcher || (state === HEALTHY && result.isValid && !result.certificate)) continue;
    if (counts(state, result, now))
      judged.set(watcher.name, { ...decide(state, result, watcher.policy), watcher, result });
  }
  for (const [name, { value: state }] of states) {
    const watcher = config.watchers.get(name);
    if (watcher && !judged.has(name)) judged.set(name, { state, changed: false, watcher });
  }
  return judged;
}

/**
 * A parent answers for a child while its target is down, or is failing now but short of its threshold. One whose check
 * merely throws does not, nor one that tells nobody: either would leave the child's outage unheard.
 */
function holds(parent: Judged | undefined, child: Watcher): boolean {
  if (!parent || (parent.watcher.policy.notify.length === 0 && child.policy.notify.length > 0)) return false;
  return parent.state.incident?.failed === true || parent.result?.outcome === 'failure';
}

/** For each parent, the failing watchers that it answers for. */
function heldChildren(judged: Map<string, Judged>): Map<string, string[]> {
  const children = new Map<string, string[]>();
  for (const { watcher, state, result } of judged.values()) {
    if (watcher.dependsOn.length === 0 || (result ? result.isValid : !state.incident)) continue;
    for (const parent of watcher.dependsOn) {
      if (!holds(judged.get(parent), watcher)) continue;
      if (!children.get(parent)?.push(watcher.name)) children.set(parent, [watcher.name]);
    }
  }
  return children;
}

function withAffected(notice: Notice, children: Map<string, string[]>): Notice {
  const affected = new Set(children.get(notice.watcherName));
  if (affected.size === 0 || notice.outcome === 'success') return notice;
  for (const name of affected) for (const child of children.get(name) ?? []) affected.add(child);
  return { ...notice, affected: [...affected].slice(0, MAX_AFFECTED), affectedCount: affected.size };
}

export function plan(facts: Facts): Change[] {
  const { config, states, silenceOf, startedAt, now } = facts;
  const judged = judge(facts);
  const children = heldChildren(judged);
  const changes: Change[] = [];

  for (const [name, { watcher, result, state: decided, changed, ended }] of judged) {
    const held = watcher.dependsOn.some((parent) => holds(judged.get(parent), watcher));
    const speech = announce(decided, { watcher, result, now, held, silenced: silenceOf(watcher) !== undefined });
    if (speech.state === (states.get(name)?.value ?? HEALTHY)) continue;
    const notices = speech.notices.map((notice) => withAffected(notice, children));
    const state = result ? { ...speech.state, checkedAt: Date.parse(result.startedAt) } : speech.state;
    const owes = changed || notices.length > 0;
    changes.push({ name, state, debt: owes ? { result: changed ? result : undefined, notices, ended } : undefined });
  }

  for (const [name, { value: state }] of states) {
    // A state newer than this iteration may come from a later deploy, which does know the watcher.
    if (config.watchers.has(name) || state.checkedAt > startedAt) continue;
    changes.push({
      name,
      state: { ...HEALTHY, debts: state.debts },
      debt: { notices: farewell(name, state, now), ended: state.incident && { ...state.incident, endedAt: now } },
    });
  }
  return changes;
}
