// One line for each type of watcher. All that these files export is public.
export * from './custom.js';
export * from './http.js';
