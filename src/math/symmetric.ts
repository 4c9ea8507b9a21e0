import { Matrix } from 'ml-matrix';

/** ml-matrix factorises only what is symmetric to the last bit. */
export const symmetric = (A: Matrix): Matrix => Matrix.add(A, A.transpose()).div(2);
