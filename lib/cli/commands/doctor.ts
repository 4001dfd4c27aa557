import type { CommandDefinition } from '../command.js';

export const doctor: CommandDefinition = {
  usage: 'doctor',
  summary: 'not built yet',
  description: 'Not built yet.',
  examples: ['warden doctor'],
  run: () => Promise.reject(new Error('`warden doctor` is not built yet.')),
};
