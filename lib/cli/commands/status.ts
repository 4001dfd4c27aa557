import { formatTime, oneLine, plural } from '../../engine/text.js';
import type { PendingMessage, StatusReply } from '../../service/replies.js';
import type { CommandDefinition } from '../command.js';
import type { Paint } from '../terminal.js';
import { stateCell, table, tally } from '../views/table.js';

export const status: CommandDefinition = {
  usage: 'status',
  summary: 'show the stored state of every watcher',
  description: "Show each watcher's stored state and any undelivered alerts. Checks nothing.",
  examples: ['warden status', 'warden status --json'],
  async run(session) {
    const reply = await session.send<StatusReply>({ action: 'status' });
    session.show(reply, view);
    return reply.isValid ? 0 : 1;
  },
};

const ORDER = ['failure', 'error', 'unknown', 'success'];

function view(reply: StatusReply, paint: Paint): string[] {
  const { name, mode, ordinal, lastIterationAt, watchers } = reply;
  const rows = watchers
    .toSorted((a, b) => ORDER.indexOf(a.outcome) - ORDER.indexOf(b.outcome))
    .map(({ outcome, watcherName, group, since, description }) => [
      stateCell(outcome),
      { text: oneLine(watcherName), colour: 'bold' as const },
      { text: oneLine(group ?? ''), colour: 'dim' as const },
      { text: since ? `since ${formatTime(since)}` : '', colour: 'dim' as const },
      { text: oneLine(description ?? '') },
    ]);
  const last = lastIterationAt
    ? `last checked ${formatTime(lastIterationAt)}${ordinal ? `, iteration ${ordinal}` : ''}`
    : 'no iteration yet: try `warden check`';
  return [
    ...table(rows, paint),
    ...messages(reply.undelivered, 'waiting to be retried', paint),
    ...messages(reply.refused, 'refused for good', paint),
    '',
    `${paint('bold', oneLine(name))}: ${tally(watchers, paint)} ${paint('dim', `(${last})`)}`,
    ...(mode === 'running' ? [] : [paint('yellow', `The schedule is ${mode} until \`warden start\`.`)]),
  ];
}

function messages(list: PendingMessage[], fate: string, paint: Paint): string[] {
  if (list.length === 0) return [];
  const lines = list.map(({ createdAt, topic, subject, attempts, reason }) => {
    const tries = [plural(attempts, 'attempt'), reason].filter(Boolean).join(': ');
    return `  ${formatTime(createdAt)}  ${oneLine(`to ${topic}: ${subject} (${tries})`)}`;
  });
  return ['', paint('yellow', `${plural(list.length, 'alert')} ${fate}:`), ...lines];
}
