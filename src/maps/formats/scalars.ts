export interface Scalar {
  size: number;
  read: (view: DataView, at: number, isLittleEndian: boolean) => number;
}

/** The types of binary values, by PCD's TYPE and SIZE. */
export const SCALARS = new Map<string, Scalar>([
  ['I1', { size: 1, read: (view, at) => view.getInt8(at) }],
  ['U1', { size: 1, read: (view, at) => view.getUint8(at) }],
  ['I2', { size: 2, read: (view, at, little) => view.getInt16(at, little) }],
  ['U2', { size: 2, read: (view, at, little) => view.getUint16(at, little) }],
  ['I4', { size: 4, read: (view, at, little) => view.getInt32(at, little) }],
  ['U4', { size: 4, read: (view, at, little) => view.getUint32(at, little) }],
  ['I8', { size: 8, read: (view, at, little) => Number(view.getBigInt64(at, little)) }],
  ['U8', { size: 8, read: (view, at, little) => Number(view.getBigUint64(at, little)) }],
  ['F4', { size: 4, read: (view, at, little) => view.getFloat32(at, little) }],
  ['F8', { size: 8, read: (view, at, little) => view.getFloat64(at, little) }],
]);
