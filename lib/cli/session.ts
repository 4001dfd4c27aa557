import { resolve } from 'node:path';
import { UsageError } from '../engine/errors.js';
import type { Config } from '../engine/model.js';
import type { Listeners, WardenEvent } from './backend.js';
import type { GlobalOptions } from './command.js';
import type { LocalOptions } from './local/backend.js';
import { interruption } from './process.js';
import type { Paint, Terminal } from './terminal.js';
import { alertPrinter } from './views/alert.js';

/** What a command works with. Nothing is loaded or opened until it asks. */
export interface Session {
  terminal: Terminal;
  load(): Promise<{ file: string; config: Config }>;
  /** What it takes to open the local state. From this call on, Ctrl-C aborts the signal in it. */
  local(): Promise<LocalOptions>;
  /** Opens the backend, hands it one event and closes it. */
  send<Reply>(event: WardenEvent, listeners?: Partial<Listeners>): Promise<Reply>;
  /** Prints a reply: as it is under `--json`, else through `view`. */
  show<Reply>(reply: Reply, view: (reply: Reply, paint: Paint) => string[]): void;
}

export function createSession(terminal: Terminal, options: GlobalOptions): Session {
  for (const flag of ['config', 'state'] as const) {
    const value = options[flag];
    if (value === '' || value?.startsWith('--')) throw new UsageError(`--${flag} needs a path, but got "${value}".`);
  }
  let loaded: ReturnType<Session['load']> | undefined;
  const session: Session = {
    terminal,
    load: () => (loaded ??= load(options.config)),
    async local() {
      const { config } = await session.load();
      return { config, terminal, stateDir: resolve(options.state), signal: interruption(terminal) };
    },
    async send(event, listeners) {
      const local = await session.local();
      const { openInMemory, openLocal } = await import('./local/backend.js');
      const backend = await ('dryRun' in event && event.dryRun ? openInMemory(local) : openLocal(local));
      try {
        return await backend.send(event, { onAlert: alertPrinter(terminal.out), ...listeners });
      } finally {
        await backend.close();
      }
    },
    show(reply, view) {
      if (terminal.json) terminal.document(reply);
      else void terminal.out.print(view(reply, terminal.out.paint).join('\n'));
    },
  };
  return session;
}

async function load(given: string | undefined): ReturnType<Session['load']> {
  const file = given ? resolve(given) : (await import('../config/find.js')).findConfigFile(process.cwd());
  const { loadConfig } = await import('../config/load.js');
  return { file, config: await loadConfig(file) };
}
