// AssemblyScript. An image is 8-bit grey, row by row, and is passed as the address of its Plane.
import { PLACEMENT } from './patch';

export { alignPatch, followPoint } from './align';
export { bestCorner } from './corners';
export const placement = PLACEMENT;
export { halve, soften } from './plane';
export { beginSearch, takeBest, searchSegment } from './search';
