// Arbitraries that spoil good input: by its values, which gets past the decoder, and by its bytes.
import fc from 'fast-check';

const NUMBERS = [0, -1, 0.5, 2, 1e-12, 1e-300, 1e4, 1e6, 1e9, -1e9, 1e14, 2 ** 53, 1e300, -1e300, NaN, Infinity];
const WORDS = [
  ...['__proto__', 'constructor', 'toString', 'valueOf', 'length', 'then', '', '\0', '\ud800', 'x'.repeat(300)],
  ...['type', 'seq', 'sensor', 't', 'enu', 'fix', 'ids', 'image', 'pixels', 'times', 'enabled', 'calibrate'],
  ...['flush', 'resume', 'checkpoint', 'imu', 'wheel', 'gnss', 'eye', 'roof', 'mocap', 'camera', 'lidar', 'pose'],
];

const word = fc.constantFrom(...WORDS);
const number = fc.oneof(fc.constantFrom(...NUMBERS), fc.double(), fc.integer({ min: -3, max: 200 }));
const anyValue = fc.oneof(
  word,
  number,
  fc.jsonValue({ maxDepth: 2 }),
  fc.uint8Array().map(Buffer.from),
  fc.dictionary(word, number, { maxKeys: 2 }),
);

const isContainer = (value) => value instanceof Object && !ArrayBuffer.isView(value);
const define = (owner, key, value) =>
  Object.defineProperty(owner, key, { value, enumerable: true, writable: true, configurable: true });

/** Every [owner, key] under a value, but only the first items of a long list. */
const placesIn = (owner) =>
  Object.keys(owner)
    .slice(0, Array.isArray(owner) ? 4 : Infinity)
    .flatMap((key) => [[owner, key], ...(isContainer(owner[key]) ? placesIn(owner[key]) : [])]);

const scaled = (value, factor) =>
  Array.isArray(value) ? value.map((item) => scaled(item, factor)) : typeof value === 'number' ? value * factor : value;

const edit = fc.oneof(
  anyValue.map((value) => (owner, key) => define(owner, key, structuredClone(value))),
  number.map((value) => (owner, key) => define(owner, key, value)),
  number.map((factor) => (owner, key) => define(owner, key, scaled(owner[key], factor))),
  fc.constant((owner, key) => (Array.isArray(owner) ? owner.splice(key, 1) : delete owner[key])),
  fc.tuple(word, anyValue).map(
    ([key, value]) =>
      (owner) =>
        Array.isArray(owner) || define(owner, key, structuredClone(value)),
  ),
);

/** One of the values, after up to three edits. */
export const mutated = (values) =>
  fc
    .tuple(fc.nat(values.length - 1), fc.array(fc.tuple(fc.noBias(fc.nat()), edit), { maxLength: 3 }))
    .map(([index, edits]) => {
      const root = { value: structuredClone(values[index]) };
      for (const [where, change] of edits) {
        const places = placesIn(root);
        if (places.length > 0) change(...places[where % places.length]);
      }
      return root.value ?? null;
    });

const splice = fc.tuple(
  fc.noBias(fc.nat()),
  fc.constantFrom(0, 1, 1, 4, Infinity),
  fc.oneof(
    fc.uint8Array({ maxLength: 3 }),
    fc
      .constantFrom('[', '{', '"', '\\', ',', ']', '}', '&a ', '*a ', '<<: ', '!!set ', '? ', '\n- ', '%')
      .map(Buffer.from),
    fc
      .constantFrom('ddffffffff', 'dfffffffff', 'c6ffffffff', 'd47240', 'd40000', 'c1', '81c0')
      .map((hex) => Buffer.from(hex, 'hex')),
  ),
);

/** The bytes as they are, or with pieces cut out and put in. */
export const damaged = (bytes) =>
  fc.tuple(bytes, fc.oneof(fc.constant([]), fc.array(splice, { minLength: 1, maxLength: 3 }))).map(([whole, splices]) =>
    splices.reduce((rest, [where, cut, insert]) => {
      const at = where % (rest.length + 1);
      return Buffer.concat([rest.subarray(0, at), insert, rest.subarray(at + cut)]);
    }, Buffer.from(whole)),
  );

export const query = fc
  .array(
    fc.tuple(
      fc.oneof(word, fc.constantFrom('encoding', 'format', 'stream', 'sessions', 'topics', 'rate')),
      fc.oneof(
        word,
        number,
        fc.constantFrom('json', 'yaml', 'msgpack', 'rig', 'ply', 'pose,health,events', 'victim', '%', ','),
      ),
    ),
    { maxLength: 2 },
  )
  .map((pairs) => pairs.map((pair) => pair.join('=')).join('&'));

export const name = fc.oneof(
  word,
  fc.string({ unit: 'binary', maxLength: 4 }),
  fc.constantFrom('%', '%ff', '..%2f', 'a/b'),
);
