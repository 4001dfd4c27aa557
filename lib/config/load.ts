export { loadConfig } from '../project/load.js';
