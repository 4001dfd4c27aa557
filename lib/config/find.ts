export * from '../project/find.js';
