import type { Alert } from '../../engine/result.js';
import { oneLine } from '../../engine/text.js';
import { type Screen, safeLines } from '../terminal.js';

/** Prints each alert in a frame, as an email subscriber would read it. */
export const alertPrinter =
  ({ paint, print }: Screen) =>
  ({ topic, subject, message }: Alert): Promise<boolean> => {
    const body = [paint('bold', oneLine(subject)), '', ...safeLines(message.trimEnd())];
    const framed = body.map((line) => `${paint('cyan', '│')} ${line}`.trimEnd());
    return print(['', paint('cyan', `┌ Alert to ${oneLine(topic)}`), ...framed, paint('cyan', '└')].join('\n'));
  };
