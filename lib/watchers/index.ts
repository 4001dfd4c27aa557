// One line for each type of watcher. All that these files export is public.
export * from './custom.js';
export * from './dns.js';
export * from './heartbeat.js';
export * from './http.js';
export * from './mongodb.js';
export * from './mssql.js';
export * from './mysql.js';
export * from './postgres.js';
export * from './redis.js';
export * from './tcp.js';
export * from './tls.js';
