import { formatTime, oneLine, plural } from '../../engine/text.js';
import type { PendingMessage, StatusReply, WatcherStatus } from '../../service/replies.js';
import type { CommandDefinition } from '../command.js';
import type { Paint } from '../terminal.js';
import { stateCell, table, tally } from '../views/table.js';

export const status: CommandDefinition = {
  usage: 'status',
  summary: 'show the stored state of every watcher',
  description:
    "Show each watcher's stored state, silences, and alerts that are undelivered or set aside. Checks nothing.",
  examples: ['warden status', 'warden status --json'],
  async run(session) {
    const reply = await session.send<StatusReply>({ action: 'status' });
    session.show(reply, view);
    return reply.isValid ? 0 : 1;
  },
};

const ORDER = ['failure', 'error', 'unknown', 'success'];

/** A channel that has been dead for a day should not push the watchers off the screen. */
const MAX_MESSAGES = 20;

function notes({ flapping, silence, mutedUntil }: Pick<WatcherStatus, 'flapping' | 'silence' | 'mutedUntil'>): string {
  const muted = mutedUntil && `muted until ${formatTime(mutedUntil)}`;
  return [flapping && 'flapping', silence === 'maintenance' && 'in maintenance', muted].filter(Boolean).join(', ');
}

/** All that keeps an alert from somebody, for the last line. */
function caveats({ watchers, undelivered, refused }: StatusReply): string {
  const counts = {
    flapping: watchers.filter(({ flapping }) => flapping).length,
    muted: watchers.filter(({ mutedUntil }) => mutedUntil).length,
    'in maintenance': watchers.filter(({ silence }) => silence === 'maintenance').length,
  };
  return [
    ...Object.entries(counts).map(([what, count]) => count && `${count.toLocaleString('en-US')} ${what}`),
    undelivered.length && `${plural(undelivered.length, 'alert')} undelivered`,
    refused.length && `${plural(refused.length, 'alert')} set aside`,
  ]
    .filter(Boolean)
    .join(', ');
}

function view(reply: StatusReply, paint: Paint): string[] {
  const { name, mode, ordinal, lastIterationAt, watchers } = reply;
  const rows = watchers
    .toSorted((a, b) => ORDER.indexOf(a.outcome) - ORDER.indexOf(b.outcome))
    .map(({ outcome, watcherName, group, since, description, ...rest }) => [
      stateCell(outcome),
      { text: oneLine(watcherName), colour: 'bold' as const },
      { text: oneLine(group ?? ''), colour: 'dim' as const },
      { text: since ? `since ${formatTime(since)}` : '', colour: 'dim' as const },
      { text: notes(rest), colour: 'yellow' as const },
      { text: oneLine(description ?? '') },
    ]);
  const last = lastIterationAt
    ? `last checked ${formatTime(lastIterationAt)}${ordinal ? `, iteration ${ordinal}` : ''}`
    : 'no iteration yet: try `warden check`';
  const summary = [tally(watchers, paint), paint('yellow', caveats(reply))].filter(Boolean).join('; ');
  return [
    ...table(rows, paint),
    ...messages(reply.undelivered, 'undelivered, to be retried by the next iteration', paint),
    ...messages(reply.refused, 'set aside, never delivered and not to be retried', paint),
    '',
    `${paint('bold', oneLine(name))}: ${summary} ${paint('dim', `(${last})`)}`,
    ...(mode === 'running' ? [] : [paint('yellow', `The schedule is ${mode} until \`warden start\`.`)]),
  ];
}

function messages(list: PendingMessage[], fate: string, paint: Paint): string[] {
  if (list.length === 0) return [];
  const lines = list.slice(0, MAX_MESSAGES).map(({ createdAt, topic, subject, attempts, reason }) => {
    const tries = attempts ? [plural(attempts, 'attempt'), reason].filter(Boolean).join(': ') : 'not tried yet';
    return `  ${formatTime(createdAt)}  ${oneLine(`to ${topic}: ${subject} (${tries})`)}`;
  });
  if (list.length > lines.length) lines.push(`  and ${list.length - lines.length} more: see \`warden status --json\``);
  return ['', paint('yellow', `${plural(list.length, 'alert')} ${fate}:`), ...lines];
}
