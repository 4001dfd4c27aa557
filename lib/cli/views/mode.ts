import { oneLine } from '../../engine/text.js';
import type { ModeReply } from '../../service/replies.js';
import type { Paint } from '../terminal.js';

export function modeView({ name, mode, changed }: ModeReply, paint: Paint): string[] {
  const effect =
    mode === 'running'
      ? 'Scheduled checks happen while `warden run` is running.'
      : 'No scheduled check runs until `warden start`.';
  return [`${paint('bold', oneLine(name))} is ${changed ? 'now' : 'already'} ${mode} on this machine. ${effect}`];
}
