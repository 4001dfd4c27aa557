// Picks and orders the watchers of one page.
import { type Entry, isFailing, type Snapshot } from './snapshot.js';

export interface Filter {
  /** Part of a name or group. */
  q: string;
  group: string | undefined;
}

export interface Listing extends Filter {
  /** All that match, on any page. */
  matches: Entry[];
  entries: Entry[];
  page: number;
  pages: number;
}

/** The watchers of each group. Given the worst first, the groups come out that way too. */
export function byGroup(entries: Entry[]): Map<string | undefined, Entry[]> {
  const groups = new Map<string | undefined, Entry[]>();
  for (const entry of entries) {
    if (!groups.get(entry.watcher.group)?.push(entry)) groups.set(entry.watcher.group, [entry]);
  }
  return groups;
}

/** Failures come first and the rest by group. A page number past the end gives the last page. */
export function list({ entries }: Snapshot, query: URLSearchParams, size: number): Listing {
  const q = (query.get('q') ?? '').trim().slice(0, 200);
  const group = query.get('group')?.slice(0, 200) || undefined;
  const needle = q.toLowerCase();
  const matches = entries.filter(
    ({ watcher }) =>
      (group === undefined || watcher.group === group) &&
      (!needle || `${watcher.name}\n${watcher.group ?? ''}`.toLowerCase().includes(needle)),
  );
  const pages = Math.max(1, Math.ceil(matches.length / size));
  const page = Math.min(pages, Math.max(1, Math.floor(Number(query.get('page'))) || 1));
  const rest = [...byGroup(matches.filter((entry) => !isFailing(entry))).values()].flat();
  const ordered = matches.filter(isFailing).concat(rest);
  return { q, group, matches, entries: ordered.slice((page - 1) * size, page * size), page, pages };
}

export function listingPath(path: string, { q, group }: Partial<Filter>, page = 1): string {
  const query = new URLSearchParams({ ...(q && { q }), ...(group && { group }), ...(page > 1 && { page: `${page}` }) });
  return query.size > 0 ? `${path}?${query}` : path;
}
