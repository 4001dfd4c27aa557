import type { Outcome } from '../../engine/result.js';
import type { Colour, Paint } from '../terminal.js';

export type Cell = { text: string; colour?: Colour; right?: boolean };

/** One very long name should not push every other row off the screen. */
const MAX_PADDED_WIDTH = 40;

/** Aligns the rows' cells, and leaves out columns that are empty throughout. */
export function table(rows: Cell[][], paint: Paint): string[] {
  const widths = (rows[0] ?? []).map((_, column) =>
    rows.reduce((width, row) => Math.min(MAX_PADDED_WIDTH, Math.max(width, row[column]?.text.length ?? 0)), 0),
  );
  return rows.map((row) =>
    row
      .flatMap(({ text, colour, right }, column) => {
        const width = widths[column];
        if (!width) return [];
        const padding = ' '.repeat(Math.max(0, width - text.length));
        const painted = colour ? paint(colour, text) : text;
        return right ? padding + painted : painted + padding;
      })
      .join('  ')
      .trimEnd(),
  );
}

type State = Outcome | 'unknown';

const STATES: Record<State, { mark: string; word: string; colour: Colour }> = {
  failure: { mark: '✗', word: 'down', colour: 'red' },
  error: { mark: '!', word: 'error', colour: 'magenta' },
  cancelled: { mark: '-', word: 'cancelled', colour: 'yellow' },
  unknown: { mark: '?', word: 'unchecked', colour: 'dim' },
  success: { mark: '✓', word: 'up', colour: 'green' },
};

export function stateCell(state: State): Cell {
  const { mark, word, colour } = STATES[state];
  return { text: `${mark} ${word}`, colour };
}

/** `1 down, 2 up` */
export function tally(items: { outcome: State }[], paint: Paint): string {
  return Object.entries(STATES)
    .flatMap(([state, { word, colour }]) => {
      const count = items.filter(({ outcome }) => outcome === state).length;
      const noun = state === 'error' && count > 1 ? 'errors' : word;
      return count ? paint(colour, `${count.toLocaleString('en-US')} ${noun}`) : [];
    })
    .join(', ');
}
