import { Matrix } from 'ml-matrix';

export const randomMatrix = (random, rows, columns) =>
  Matrix.zeros(rows, columns).apply(function (i, j) {
    this.set(i, j, random.gaussian());
  });

export function randomCovariance(random, size) {
  const root = randomMatrix(random, size, size);
  return root.mmul(root.transpose()).add(Matrix.eye(size));
}

export const toMatrix = ({ data, dimension }) => Matrix.from1DArray(dimension, dimension, data);
