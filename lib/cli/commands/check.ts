import type { IterationReport, Result } from '../../engine/result.js';
import { formatDuration, oneLine } from '../../engine/text.js';
import type { CommandDefinition } from '../command.js';
import { gatherResults, resultRows } from '../views/iteration.js';
import { tally } from '../views/table.js';

export const check: CommandDefinition<{ dryRun: boolean }> = {
  usage: 'check [watchers...]',
  summary: 'check now, once',
  description: 'Check every watcher now, or those named. Stores their state, runs hooks and prints alerts.',
  options: { '--dry-run': 'only check: store nothing, run no hook and send no alert' },
  examples: ['warden check', 'warden check site api --dry-run', 'warden check --json'],
  async run(session, watchers, { dryRun }) {
    const { terminal } = session;
    const { config } = await session.load();
    const positions = new Map([...config.watchers.keys()].map((name, index) => [name, index]));
    const position = ({ watcherName }: Result) => positions.get(watcherName) ?? positions.size;
    const results = gatherResults((all) => {
      const ordered = all.toSorted((a, b) => position(a) - position(b));
      if (!terminal.json) void terminal.out.print(resultRows(ordered, terminal.out.paint).join('\n'));
    });

    const iteration = await session.send<IterationReport>(
      { action: 'check', ...(watchers.length > 0 && { watchers }), ...(dryRun && { dryRun }) },
      {
        onResult(result, total) {
          const done = results.add(result, total);
          if (done < total) terminal.progress(`Checked ${done} of ${total}`);
        },
      },
    );
    results.finish(iteration.results);
    session.show(iteration, ({ name, ordinal, executionTimeMs }, paint) => {
      const which = dryRun ? 'dry run' : `iteration ${ordinal}`;
      const note = paint('dim', `(${which}, ${formatDuration(executionTimeMs)})`);
      return ['', `${paint('bold', oneLine(name))}: ${tally(iteration.results, paint)} ${note}`];
    });
    return iteration.isValid ? 0 : 1;
  },
};
