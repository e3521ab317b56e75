export { runCell as default } from './cell.js';
