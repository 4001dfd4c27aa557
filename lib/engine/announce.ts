// Decides what people hear about one watcher. Pure.
import type { Watcher } from './model.js';
import type { Notice, NoticeKind } from './notice.js';
import type { Result } from './result.js';
import type { Announcement, WatcherState } from './state.js';
import { DAY, formatDuration, formatTime, iso, plural } from './text.js';

export interface Situation {
  watcher: Watcher;
  /** This iteration's result, when the watcher was checked. */
  result: Result | undefined;
  now: number;
  /** Muted, or in a maintenance window. */
  silenced: boolean;
  /** A watcher that it depends on is down. */
  held: boolean;
}

export interface Speech {
  /** The same object as before when nothing is said. */
  state: WatcherState;
  notices: Notice[];
}

/** Ticks wander a little. Without slack, a reminder due at this tick would often wait for the next. */
const isDue = (elapsedMs: number, afterMs: number): boolean => elapsedMs >= afterMs - Math.min(afterMs / 20, 5000);

function notice(kind: NoticeKind, notify: string[], state: WatcherState, { watcher, result, now }: Situation): Notice {
  const { announced } = state;
  const isCurrent = result !== undefined && result.isValid === (state.outcome === 'success');
  return {
    kind,
    notify,
    watcherName: watcher.name,
    watcherType: watcher.probe.type,
    group: watcher.group,
    outcome: state.outcome,
    description: isCurrent ? result.description : (state.description ?? ''),
    at: iso(now),
    ...(announced && {
      incidentId: announced.incidentId,
      since: iso(announced.since),
      durationMs: Math.max(0, (state.incident ? now : (state.changedAt ?? now)) - announced.since),
    }),
    ...(watcher.policy.runbook && { runbook: watcher.policy.runbook }),
  };
}

/** The first word of an incident. It needs a bad result from this very iteration: an old one may be outdated. */
function open(state: WatcherState, situation: Situation): Speech | undefined {
  const { watcher, result, now, silenced, held } = situation;
  if (!state.incident || !result || result.isValid || silenced || held) return undefined;
  const { notify, flapping } = watcher.policy;
  const outages = flapping && [...(state.outages ?? []).filter((at) => now - at < flapping.withinMs), now];
  const isFlapping = flapping && outages && outages.length >= flapping.outages;
  const announced: Announcement = {
    incidentId: state.incident.id,
    watcherType: watcher.probe.type,
    since: state.incident.startedAt,
    firstAt: now,
    lastAt: now,
    told: notify,
    ...(isFlapping && { flapping: true }),
  };
  const next = { ...state, announced, outages: isFlapping ? undefined : outages };
  return { state: next, notices: [notice(isFlapping ? 'flapping' : 'down', notify, next, situation)] };
}

/** The last word goes to those who heard the first, in a silence too. */
function close(state: WatcherState, announced: Announcement, situation: Situation): Speech | undefined {
  const { watcher, result, now, silenced, held } = situation;
  const isUp = state.outcome === 'success';
  if (announced.flapping) {
    const isCalm = isDue(now - (state.changedAt ?? 0), watcher.policy.flapping?.settleAfterMs ?? 0);
    if (!result || state.streak || !isCalm || (!isUp && (silenced || held))) return undefined;
  } else if (!isUp) return undefined;
  const { flapping, ...steady } = announced;
  return {
    state: { ...state, announced: isUp ? undefined : { ...steady, lastAt: now } },
    notices: [notice(flapping ? 'settled' : 'recovered', announced.told, state, situation)],
  };
}

function followUp(state: WatcherState, announced: Announcement, situation: Situation): Speech | undefined {
  const { watcher, now, silenced, held } = situation;
  if (state.outcome === 'success' || state.streak?.outcome === 'success' || silenced || held) return undefined;
  const { escalate, remindEveryMs, notify } = watcher.policy;
  const unaware = (names: string[]): string[] => [...new Set(names)].filter((name) => !announced.told.includes(name));
  // A channel that a deploy added during the incident has not heard of it yet.
  const added = unaware(notify);
  const further = unaware(
    escalate.flatMap((step) => (isDue(now - announced.firstAt, step.afterMs) ? step.notify : [])),
  ).filter((name) => !added.includes(name));
  const remind = remindEveryMs !== undefined && !announced.flapping && isDue(now - announced.lastAt, remindEveryMs);
  const notices = [
    ...(remind ? [notice('reminder', announced.told, state, situation)] : []),
    ...(added.length > 0 ? [notice('down', added, state, situation)] : []),
    ...(further.length > 0 ? [notice('escalation', further, state, situation)] : []),
  ];
  if (notices.length === 0) return undefined;
  const told = [...announced.told, ...added, ...further];
  return { state: { ...state, announced: { ...announced, told, lastAt: remind ? now : announced.lastAt } }, notices };
}

/** Warnings are remembered for each certificate, so two that alternate behind a balancer do not repeat them. */
function warnOfExpiry(state: WatcherState, situation: Situation): Speech | undefined {
  const { watcher, result, now, silenced } = situation;
  if (!result?.certificate || !result.isValid || silenced) return undefined;
  const { host, expiresAt } = result.certificate;
  const leftMs = Date.parse(expiresAt) - now;
  const step = Math.min(...watcher.policy.certificateWarningDays.filter((days) => leftMs <= days * DAY));
  if (step >= (state.warned?.[expiresAt] ?? Number.POSITIVE_INFINITY)) return undefined;
  const left = leftMs >= DAY ? plural(Math.round(leftMs / DAY), 'day') : formatDuration(leftMs);
  const when = leftMs > 0 ? `expires in ${left}, on` : 'expired on';
  return {
    state: {
      ...state,
      warned: { ...Object.fromEntries(Object.entries(state.warned ?? {}).slice(-7)), [expiresAt]: step },
    },
    notices: [
      {
        ...notice('certificate', watcher.policy.notify, { ...state, announced: undefined }, situation),
        description: `the certificate of ${host} ${when} ${formatTime(expiresAt)}`,
      },
    ],
  };
}

export function announce(state: WatcherState, situation: Situation): Speech {
  const { announced } = state;
  const speech = (announced
    ? (close(state, announced, situation) ?? followUp(state, announced, situation))
    : open(state, situation)) ?? { state, notices: [] };
  const warning = warnOfExpiry(speech.state, situation);
  return warning ? { state: warning.state, notices: [...speech.notices, ...warning.notices] } : speech;
}

/** Closes the books of a watcher that left the config. */
export function farewell(name: string, { announced, outcome }: WatcherState, now: number): Notice[] {
  if (!announced) return [];
  const { told, watcherType, incidentId, since } = announced;
  const description = 'the watcher was removed from the config';
  const about = { watcherName: name, watcherType, group: undefined, incidentId, since: iso(since) };
  return [{ kind: 'removed', notify: told, outcome, description, at: iso(now), ...about }];
}
