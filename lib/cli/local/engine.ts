// The service in this process, on the local table, with the terminal in place of SNS.
import pLimit from 'p-limit';
import type { Config, Transport } from '../../engine/model.js';
import { MINUTE, SECOND } from '../../engine/text.js';
import { envSecrets } from '../../secrets/env.js';
import { createService } from '../../service/service.js';
import { openLocalTable } from '../../store/local.js';
import type { Backend, Listeners, WardenEvent } from '../backend.js';
import { secretsRead } from '../process.js';
import { type Terminal, terminalLogger } from '../terminal.js';

export interface EngineOptions {
  config: Config;
  terminal: Terminal;
  /** Cancels running checks. What they found so far is still stored and delivered. */
  signal: AbortSignal;
}

const LONGEST_TIMER_MS = 2 ** 31 - 1;

/** Time enough for every check to use all its tries, even after queueing behind the others. */
export function budgetMs({ watchers, concurrency }: Config): number {
  const times = [...watchers.values()].map(({ timeoutMs, retries }) => timeoutMs * (retries + 1));
  const longest = times.reduce((a, b) => Math.max(a, b), 0);
  const queueing = times.length > concurrency ? times.reduce((a, b) => a + b) / concurrency : 0;
  return Math.min(Math.max(MINUTE, Math.ceil(longest + queueing) + 20 * SECOND), LONGEST_TIMER_MS);
}

/** Handles events one at a time, on the table at `path` or on one in memory. */
export async function openEngine({ config, terminal, signal }: EngineOptions, path?: string): Promise<Backend> {
  const { table, close } = await openLocalTable(path);
  let current: Listeners | undefined;
  const sns: Transport<{ name: string }> = {
    type: 'sns',
    async send({ name }, { subject, message }) {
      const shown = await current?.onAlert({ topic: name, subject, message });
      return shown ? { status: 'accepted' } : { status: 'retry', reason: 'the output was closed' };
    },
  };
  const service = createService({
    config,
    table,
    sns,
    secrets: {
      async get(reference) {
        const value = await envSecrets.get(reference);
        secretsRead.add(value);
        return value;
      },
    },
    log: terminalLogger(terminal),
    exclusive: true,
    onResult: (result, total) => current?.onResult?.(result, total),
  });
  const inTurn = pLimit(1);
  return {
    send: <Reply>(event: WardenEvent, listeners: Listeners) =>
      inTurn(async () => {
        current = listeners;
        return (await service.handle(event, { budgetMs: budgetMs(config), signal })) as Reply;
      }),
    close: () => inTurn(close),
  };
}
