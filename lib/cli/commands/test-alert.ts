import { oneLine, plural } from '../../engine/text.js';
import type { TestAlertReply } from '../../service/replies.js';
import type { CommandDefinition } from '../command.js';

export const testAlert: CommandDefinition = {
  usage: 'test-alert',
  summary: 'send a test message to every channel',
  description: 'Send a test message to every channel. Messages for SNS topics are printed here and not published.',
  examples: ['warden test-alert'],
  async run(session) {
    const reply = await session.send<TestAlertReply>({ action: 'test-alert' });
    session.show(reply, ({ alerts, failed }, paint) => [
      '',
      ...failed.map(({ topic, reason }) => `${paint('red', '✗')} ${oneLine(`${topic}: ${reason}`)}`),
      `${plural(alerts.length, 'test alert')} accepted. On this machine, SNS topics print and reach no subscriber.`,
    ]);
    return reply.isValid ? 0 : 1;
  },
};
