import { UsageError } from '../../engine/errors.js';
import { formatDuration, oneLine, plural } from '../../engine/text.js';
import type { CommandDefinition } from '../command.js';
import { ticks } from '../local/schedule.js';
import { tick } from '../local/tick.js';
import { reportError } from '../process.js';
import { alertPrinter } from '../views/alert.js';

export const run: CommandDefinition = {
  usage: 'run',
  summary: 'keep checking on schedule, until Ctrl-C',
  description:
    "Check on the config's schedule and print alerts, until Ctrl-C. Other commands keep working meanwhile. " +
    'With --json, prints one line for each iteration.',
  examples: ['warden run', 'warden run --json >> iterations.jsonl'],
  async run(session) {
    const options = await session.local();
    const { config, terminal, signal } = options;
    const { acquire, stateFolder } = await import('../local/backend.js');
    const { serveRelay } = await import('../local/relay.js');
    const folder = stateFolder(options);
    const backend = await acquire(options);
    if ('pid' in backend) {
      throw new UsageError(
        `\`warden run\` (pid ${backend.pid}) is already using ${folder}\nEnd it, or choose another folder with --state.`,
      );
    }

    const { out } = terminal;
    try {
      const stopRelay = await serveRelay(folder, (event) => backend.send(event, { onAlert: alertPrinter(out) }));
      const what = `${plural(config.watchers.size, 'watcher')}, a tick every ${formatDuration(config.periodMs)}`;
      void out.print(`Running ${out.paint('bold', oneLine(config.name))}: ${what}. Press Ctrl-C to end.`);
      let previous: Awaited<ReturnType<typeof tick>> | undefined;
      for await (const scheduledTime of ticks(config.periodMs, signal)) {
        try {
          previous = await tick(backend, terminal, scheduledTime, previous);
        } catch (error) {
          reportError(terminal, error);
        }
      }
      await stopRelay();
    } finally {
      await backend.close();
    }
    void out.print('', 'Ended. The next run goes on from the stored state.');
    return 0;
  },
};
