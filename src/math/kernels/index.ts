// AssemblyScript. Matrices are row-major float64 at byte addresses; sizes and strides count elements.
export { cholesky, solveLower } from './cholesky';
export { multiplyAdd, subtractGram } from './product';
