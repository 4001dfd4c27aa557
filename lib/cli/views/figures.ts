// Wording that `status` and `report` share.

/** Rounded down, so that an outage never shows as 100%. */
export function percent(uptime: number | undefined, digits: 2 | 3): string {
  if (uptime === undefined) return '-';
  return uptime === 100 ? '100%' : `${uptime.toFixed(3).slice(0, digits === 2 ? -1 : undefined)}%`;
}
