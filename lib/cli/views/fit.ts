// Fitting text to the columns of a terminal.
import { stripVTControlCharacters } from 'node:util';
import type { Paint } from '../terminal.js';
import type { Cell } from './table.js';

export const COLUMNS = 80;
const GAP = '  ';

const WIDE =
  /[\p{Emoji_Presentation}\u1100-\u115f\u2e80-\ua4cf\uac00-\ud7a3\uf900-\ufaff\uff01-\uff60\u{20000}-\u{3fffd}]/gu;
const INVISIBLE = /[\p{Mn}\p{Cf}]/gu;

/** The columns that a terminal gives to the text. */
export const widthOf = (text: string): number =>
  [...stripVTControlCharacters(text).replace(INVISIBLE, '').replace(WIDE, '  ')].length;

/** Breaks plain text at spaces, and inside a word only when it is longer than a line. */
export function wrap(text: string, width = COLUMNS): string[] {
  const lines: string[] = [];
  let line = '';
  for (const word of text.split(/(?<= )/)) {
    for (const piece of widthOf(word.trimEnd()) > width ? word : [word]) {
      if (widthOf(line + piece.trimEnd()) > width) {
        lines.push(line);
        line = '';
      }
      line += piece;
    }
  }
  return [...lines, line].map((full) => full.trimEnd()).filter(Boolean);
}

export const columnWidths = (rows: Cell[][]): number[] =>
  (rows[0] ?? []).map((_, at) => rows.reduce((width, row) => Math.max(width, widthOf(row[at]?.text ?? '')), 0));

export const rowWidth = (widths: number[]): number =>
  widths.reduce((sum, width) => sum + width + GAP.length, -GAP.length);

/** Aligns rows within 80 columns. The column `flexible` gives way: a text too long for it gets lines of its own. */
export function fitTable(rows: Cell[][], flexible: number, paint: Paint): string[] {
  const widths = columnWidths(rows);
  widths[flexible] = (widths[flexible] ?? 0) - Math.max(0, rowWidth(widths) - COLUMNS);
  const margin = rowWidth(widths.slice(0, flexible)) + GAP.length;
  const line = (cells: Cell[]): string =>
    cells
      .map(({ text, colour, right }, at) => {
        const padding = ' '.repeat(Math.max(0, (widths[at] ?? 0) - widthOf(text)));
        const painted = colour ? paint(colour, text) : text;
        return right ? padding + painted : painted + padding;
      })
      .join(GAP)
      .trimEnd();
  return rows.flatMap((row) => {
    const cell = row[flexible];
    if (!cell || widthOf(cell.text) <= (widths[flexible] ?? 0)) return line(row);
    const blank = row.map(() => ({ text: '' }));
    const own = wrap(cell.text, COLUMNS - margin).map((text, at) =>
      line([...(at === 0 ? row : blank).slice(0, flexible), { ...cell, text }]),
    );
    return [...own, line([...blank.slice(0, flexible + 1), ...row.slice(flexible + 1)])].filter(Boolean);
  });
}
