// AssemblyScript. Matrices are row-major float64 at byte addresses; sizes and strides count elements.
export { cholesky, solveLower, squareRoot } from './cholesky';
export { congruence } from './congruence';
export { writeDecimals } from './decimal';
export { innovation } from './innovation';
export { multiplyAdd, multiplyAddSparse, subtractGram } from './product';
export { addCrossTerms, addObservationRows, addToViews, addView } from './tracks/chain';
export { eliminateDrift, sumDrift } from './tracks/drift';
export { linearizeObservations } from './tracks/observations';
export { sumPatches } from './scan/equations';
export { listNovelPoints, listVoxels, matchPoints, placePoints } from './scan/match';
