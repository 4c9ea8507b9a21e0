import t from 'tap';
import { Estimator } from '#src/estimator/index.js';
import { blankEntry, decodeEntry, encodeEntry } from '#src/fleet/cluster/nats/session-entry.js';
import * as formats from '#src/fleet/storage/formats.js';
import { decodeMapRecord, encodeMapRecord, MAP_FORMAT } from '#src/fleet/storage/map-record.js';

const estimator = new Estimator({ sensors: { imu: { type: 'imu' } } });
const state = { pose: null, health: estimator.health(), badPackets: 0 };
const object = { name: 'a.file', bytes: 1, sha256: 'x' };
const map = { version: MAP_FORMAT, hash: 'h', kind: 'grid', sigma: 0.1, settings: {}, file: object, image: object };
const bounds = { least: [0, 0, 0], most: [1, 1, 0] };

/** Each format's bytes for the name "a", and whether it believes bytes under a name. */
const FORMATS = {
  record: [
    formats.encodeRecord('a', { rig: estimator.rig, ...state }, formats.recordTextsOf(state, estimator.rig)),
    (bytes, id) => formats.decodeRecord(id, bytes),
  ],
  'checkpoint header': [
    formats.checkpointHeader('a', [['main', 600]]),
    (bytes, id) => formats.decodeCheckpoint(id, bytes),
  ],
  map: [encodeMapRecord('a', { ...map, bounds }), (bytes, name) => !(decodeMapRecord(name, bytes) instanceof Error)],
  entry: [encodeEntry('a', { ...blankEntry(), owner: 'node' }), (bytes, id) => decodeEntry(id, bytes).owner],
  formats: [formats.encodeFormats(), (bytes, name) => name === 'a' && formats.decodeFormats(bytes)],
};

for (const [name, [bytes, decode]] of Object.entries(FORMATS))
  t.test(`${name}: every flipped bit, every cut and another name are noticed`, async (t) => {
    const believes = (value, id = 'a') => {
      try {
        return Boolean(decode(value, id));
      } catch {
        return false;
      }
    };
    t.same([believes(bytes), believes(bytes, 'b')], [true, false]);
    const spoilt = [...bytes.keys()].flatMap((at) => [
      bytes.subarray(0, at),
      ...[0, 1, 2, 3, 4, 5, 6, 7].map((bit) => Buffer.from(bytes).fill(bytes[at] ^ (1 << bit), at, at + 1)),
    ]);
    t.same(spoilt.filter((value) => believes(value)).map(String), []);
  });

t.test("a cluster entry's damaged header leaves its record", async (t) => {
  const [record] = FORMATS.record;
  const entry = encodeEntry('a', { ...blankEntry(), checkpoint: 'a.1', record });
  t.same(decodeEntry('a', entry.fill('x', 4, 5)), { ...blankEntry(), hasLitter: true, record });
});
