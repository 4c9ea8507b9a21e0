// AssemblyScript. Matrices are row-major float64 at byte addresses; sizes and strides count elements.
export { cholesky, solveLower, squareRoot } from './cholesky';
export { congruence } from './congruence';
export { multiplyAdd, multiplyAddSparse, subtractGram } from './product';
export { transition } from './transition';
