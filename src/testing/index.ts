export { isolate } from './isolate.js';
