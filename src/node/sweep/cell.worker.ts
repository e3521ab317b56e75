import { workerData } from 'piscina';
import { catalogWith } from '../plugins/load.js';
import { type Attempt, runCell } from './cell.js';
import type { CellSpec } from './grid.js';

const catalog = await catalogWith(workerData);

export default (spec: CellSpec): Promise<Attempt> => runCell(spec, catalog);
