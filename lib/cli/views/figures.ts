// Wording that `status` and `report` share.

/** Rounded down, so that an outage never shows as 100%. */
export function percent(uptime: number | undefined, digits: 2 | 3): string {
  if (uptime === undefined) return '-';
  return uptime === 100 ? '100%' : `${uptime.toFixed(3).slice(0, digits === 2 ? -1 : undefined)}%`;
}

/** Says what a reply lacks, or nothing. */
export function omittedNote(omitted: Record<string, number> = {}): string {
  const lists = Object.entries(omitted).flatMap(([list, count]) =>
    count > 0 ? `${count.toLocaleString('en-US')} ${list}` : [],
  );
  return lists.length > 0 ? `Left out, and not counted here, to fit Lambda's 6 MB reply: ${lists.join(', ')}.` : '';
}
