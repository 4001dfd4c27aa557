import type { CommandDefinition } from '../command.js';

export const init: CommandDefinition = {
  usage: 'init',
  summary: 'not built yet',
  description: 'Not built yet.',
  examples: ['warden init'],
  run: () => Promise.reject(new Error('`warden init` is not built yet.')),
};
