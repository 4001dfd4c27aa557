import type { CommandDefinition } from '../command.js';

export const report: CommandDefinition = {
  usage: 'report',
  summary: 'not built yet',
  description: 'Not built yet.',
  examples: ['warden report'],
  run: () => Promise.reject(new Error('`warden report` is not built yet.')),
};
