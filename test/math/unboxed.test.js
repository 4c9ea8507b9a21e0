import { setFlagsFromString } from 'node:v8';
import t from 'tap';
import { Estimator } from '#src/estimator/index.js';
import { decodeSnapshot } from '#src/estimator/snapshot/snapshot.js';
import { scaledCopy, unboxedClone } from '#src/math/unboxed.js';
import { vec3, ZERO } from '#src/math/vec3.js';
import { IMU } from '../support/scenario.js';

setFlagsFromString('--allow-natives-syntax');
const isBoxed = new Function('list', 'return %HasObjectElements(list)');
const BOXED = structuredClone([0.5, 1, -2]);

t.test('a copy of a boxed vector is unboxed', async (t) => {
  const boxed = structuredClone([0.5, 1, -2]);
  t.ok(isBoxed(boxed));
  t.strictSame(scaledCopy(boxed, 2), [1, 2, -4]);
  t.notOk(isBoxed(scaledCopy(boxed, 2)));
});

t.test('a clone keeps every value and all sharing, and its lists of numbers are unboxed', async (t) => {
  const shared = [0.5, -0, NaN];
  const data = { shared, inMap: new Map([['a', [shared]]]), mixed: [1, 'a', null], bytes: Uint8Array.of(1), none: [] };
  data.self = data;
  const clone = unboxedClone(data);
  t.strictSame(clone, data);
  t.ok(Object.is(clone.shared[1], -0));
  t.equal(clone.inMap.get('a')[0], clone.shared);
  t.equal(clone.self, clone);
  t.notOk(isBoxed(clone.shared));
});

t.test('a restored filter has no boxed vectors', async (t) => {
  const initialState = { t: 0, position: [0.5, 0, 0], orientation: [0, 0, 0, 1] };
  const estimator = new Estimator({ sensors: { imu: IMU }, initialState });
  for (let k = 0; k < 50; k++) estimator.push({ sensor: 'imu', t: k / 100, gyro: [0, 0, 0.1], accel: [0, 0, 9.8] });
  const { state, reading } = decodeSnapshot(estimator.snapshot()).life.filters[0].trajectory;
  t.strictSame([state.imu.R, state.imu.p, state.clones[0].p, reading.gyro].filter(isBoxed), []);
});

t.test('an estimator that is made from a decoded rig leaves the shared zero vector unboxed', async (t) => {
  const initialState = { t: 0, position: [0.5, 0, 0], orientation: [0, 0, 0, 1], gyroBias: [0.001, 0, 0] };
  // Until `vec3` has been compiled for both kinds of list.
  for (let k = 0; k < 200_000; k++) vec3(k % 2 ? BOXED : [0, 0, k]);
  for (const rig of [{ initialState }, {}]) new Estimator(structuredClone({ sensors: { imu: IMU }, ...rig }));
  t.notOk(isBoxed(ZERO));
  t.notOk([vec3(BOXED), vec3(ZERO), ZERO].some(isBoxed), 'vec3 boxes neither its argument nor its result');
});
