export * from '../project/bundling.js';
