import { formatTime, oneLine } from '../../engine/text.js';
import type { MuteReply } from '../../service/replies.js';
import type { Paint } from '../terminal.js';

export function muteView({ watchers, mutedUntil }: MuteReply, paint: Paint): string[] {
  const who = `${paint('bold', oneLine(watchers.join(', ')))} ${watchers.length === 1 ? 'is' : 'are'}`;
  return [
    mutedUntil
      ? `${who} muted on this machine until ${formatTime(mutedUntil)}. Checks and hooks go on.`
      : `${who} not muted on this machine. What is still down and unannounced alerts at the next iteration.`,
  ];
}
