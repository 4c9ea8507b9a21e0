const LAST_LINE = 'DATA binary\n';
const LONGEST_HEADER = 512;

/** x, y and z by turns, from the server's PCD file. */
export function readPointCloud(file: ArrayBuffer): Float32Array {
  const header = new TextDecoder('latin1').decode(file.slice(0, LONGEST_HEADER));
  return new Float32Array(file.slice(header.indexOf(LAST_LINE) + LAST_LINE.length));
}
