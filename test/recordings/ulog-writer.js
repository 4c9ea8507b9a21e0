// Writes ULog files by the format's specification, without the library that reads them.
const WRITERS = {
  bool: [1, 'writeUInt8'],
  int8_t: [1, 'writeInt8'],
  uint8_t: [1, 'writeUInt8'],
  int32_t: [4, 'writeInt32LE'],
  uint32_t: [4, 'writeUInt32LE'],
  uint64_t: [8, 'writeBigUInt64LE'],
  float: [4, 'writeFloatLE'],
  double: [8, 'writeDoubleLE'],
};

function encode(type, value) {
  const [size, method] = WRITERS[type];
  const bytes = Buffer.alloc(size);
  bytes[method](
    size === 8 && type !== 'double' ? BigInt(Math.round(value)) : /int/.test(type) ? Math.round(value) : Number(value),
  );
  return bytes;
}

export function record(type, ...parts) {
  const body = Buffer.concat(parts.map((part) => Buffer.from(part)));
  return Buffer.concat([Buffer.of(body.length % 256, body.length >> 8, type.charCodeAt(0)), body]);
}

const TYPES = [
  [/^timestamp/, 'uint64_t'],
  [/_deg$|^altitude_/, 'double'],
  [/^(lat|lon|alt|alt_ellipsoid)$/, 'int32_t'],
  [/_dt$|^integration_/, 'uint32_t'],
  [/^(fix_type|quality|orientation)$/, 'uint8_t'],
  [/^signal_quality$/, 'int8_t'],
  [/_valid$/, 'bool'],
];
const typeOf = (name) => TYPES.find(([names]) => names.test(name))?.[1] ?? 'float';

/** The records of a log, from [topic, seconds, fields] rows. A topic may end in its instance, as in sensor_gps/1. */
export function ulogRecords(rows, { parameters = {}, incompatible = 0, appendedAt = 0 } = {}) {
  const [formats, ids, data] = [new Map(), new Map(), []];
  for (const [topic, seconds, own] of rows) {
    const [name, instance = 0] = topic.split('/');
    const fields = Object.entries({ timestamp: seconds * 1e6, ...own });
    const declared = fields.map(([key, value]) => `${typeOf(key)}${value.length ? `[${value.length}]` : ''} ${key};`);
    if (!formats.has(name)) formats.set(name, record('F', `${name}:${declared.join('')}uint8_t[3] _padding0;`));
    if (!ids.has(topic)) {
      ids.set(topic, [ids.size, 0]);
      data.push(record('A', [instance], ids.get(topic), name));
    }
    data.push(
      record(
        'D',
        ids.get(topic),
        ...fields.flatMap(([key, value]) => [value].flat().map((each) => encode(typeOf(key), each))),
      ),
    );
  }
  return [
    Buffer.concat([Buffer.from('ULog\x01\x125\x01'), Buffer.alloc(8)]),
    record('B', ...[0, incompatible, appendedAt, 0, 0].map((value) => encode('uint64_t', value))),
    ...formats.values(),
    ...Object.entries(parameters).flatMap(([name, value]) => [
      record('P', [name.length + 6], `float ${name}`, encode('float', value)),
      // Its default, which must not replace it.
      record('Q', [1, name.length + 6], `float ${name}`, encode('float', 0)),
    ]),
    ...data,
  ];
}
