import { type WatcherDefinition, type WatcherOptions, watcherKind } from '../config/watcher.js';
import type { Dialect } from './db/address.js';
import { type DatabaseDetails, type DatabaseRow, type SqlOptions, sqlShape, urlConflicts } from './db/options.js';

declare module '../engine/result.js' {
  interface WatcherDetails {
    mssql: DatabaseDetails;
  }
}

export interface MssqlOptions<Row = DatabaseRow> extends WatcherOptions<'mssql'>, SqlOptions<Row> {}

const DIALECT: Dialect = {
  schemes: { mssql: 'verified', sqlserver: 'verified' },
  port: 1433,
  example: 'mssql://user:password@db.example.com:1433/shop',
  needsUser: true,
};

const kind = /* @__PURE__ */ watcherKind({
  type: 'mssql',
  driver: 'tedious',
  shape: sqlShape,
  conflicts: ({ url }) => urlConflicts(url, DIALECT),
  async run(settings, context) {
    const [{ checkDatabase }, { driver }] = await Promise.all([import('./db/check.js'), import('./db/mssql.js')]);
    return checkDatabase<typeof settings>(driver, DIALECT, settings, context);
  },
});

/** Watches a SQL Server, on a new connection each time. Needs the package `tedious`. */
export function mssql<Row = DatabaseRow>(options: MssqlOptions<Row>): WatcherDefinition {
  return { kind, options };
}
