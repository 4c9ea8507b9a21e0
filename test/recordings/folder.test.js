import path from 'node:path';
import t from 'tap';
import { parseRig } from '#src/protocol/rig.js';
import { openRecording, writeRecording } from '#src/recordings/index.js';
import { simulate } from '#src/simulator/index.js';
import { packetsOf } from '../support/scenario.js';

const imu = { type: 'imu' };
const IMU_CSV = 't,wx,wy,wz,ax,ay,az\n1,0,0,0,0,0,9.81\n';
const readAll = (folder, sensors) => [...openRecording(folder).packets(parseRig({ sensors }))];

for (const origin of [undefined, { lat: 48, lon: 11, alt: 500 }]) {
  t.test(`packets come back exactly, in the order of the IMU's clock: ${origin ? 'geodetic' : 'enu'}`, async (t) => {
    const sensors = {
      rates: { type: 'wheel', radii: [0.3, 0.3], baseline: 1 },
      imu: { ...imu, topic: '/imu/data' },
      twist: { type: 'wheel', input: 'twist', timeOffset: -0.4 },
      speed: { type: 'wheel', input: 'speed' },
      gnss: { type: 'gnss', timeOffset: 0.3 },
      rtk: { type: 'gnss' },
      mocap: { type: 'pose' },
      car: { type: 'nonholonomic' },
    };
    const simulation = simulate({
      rig: { origin, sensors },
      trajectory: 'car',
      duration: 2,
      sensors: { rtk: { sigma: true } },
    });
    const packets = [{ sensor: 'rtk', t: -1, fix: false }, ...packetsOf(simulation)];
    const truth = [{ t: 0, position: [1, 2, 3], orientation: [0, 0, 0, 1] }];
    const folder = t.testdir();
    writeRecording(folder, { rig: simulation.rig, packets, truth });

    const recording = openRecording(folder);
    const read = [...recording.packets(recording.rig())];
    t.strictSame(recording.rig(), simulation.rig);
    t.strictSame(recording.truth(), truth);
    t.equal(JSON.stringify(read.map(({ packet }) => packet)), JSON.stringify(packets));
    t.same([read[0].progress, read.at(-1).progress], [1 / packets.length, 1]);
    t.throws(() => writeRecording(folder, { rig: simulation.rig, packets }), /is not empty/);
  });
}

t.test('a topic cannot lead outside the folder', async (t) => {
  const root = t.testdir({ 'outside.csv': IMU_CSV, drive: {} });
  const folder = path.join(root, 'drive');
  for (const topic of ['../outside', 'a/../../outside', '..\\outside', 'C:\\outside']) {
    const sensors = { imu: { ...imu, topic } };
    t.throws(() => readAll(folder, sensors), /sensors.imu.topic is .* inside the recording/);
    t.throws(() => writeRecording(folder, { rig: { sensors }, packets: [] }), /inside the recording/);
  }
  t.throws(() => readAll(folder, { imu: { ...imu, topic: path.join(root, 'outside') } }), /is missing/);
});

t.test('a missing file is an error, unless its sensor is off', async (t) => {
  const folder = t.testdir({ 'imu.csv': IMU_CSV });
  t.throws(() => readAll(folder, { imu, gps: { type: 'gnss' } }), /gps.csv is missing.*The folder has imu.csv/);
  t.equal(readAll(folder, { imu, gps: { type: 'gnss', enabled: false } }).length, 1);
});

t.test('says what is wrong with the folder or its rig', async (t) => {
  const root = t.testdir({
    two: { 'rig.json': '', 'rig.yaml': '' },
    empty: { 'rig.json': '' },
    typo: { 'rig.yml': 'sensors: {imu: {type: imu, gyroNois: 1}}' },
  });
  const rigOf = (name) => () => openRecording(path.join(root, name)).rig();
  t.throws(rigOf('absent'), /absent cannot be read: no such file/);
  t.throws(rigOf('two/rig.json'), /is not a folder/);
  t.throws(rigOf('two'), /holds rig.json and rig.yaml/);
  t.throws(rigOf('empty'), /rig.json is empty/);
  t.throws(rigOf('typo'), /rig.yml: sensors.imu.gyroNois is not a known key/);
});

t.test('an IMU with an accelTopic has a file for each half', async (t) => {
  const rig = { sensors: { imu: { ...imu, topic: 'gyro', accelTopic: 'accel' } } };
  const sensors = { imu: { rate: 80, accelRate: 62.5, accelPhase: 0.001, jitter: 0.02 } };
  const packets = [...simulate({ rig, trajectory: 'car', duration: 1, sensors }).packets()];
  const folder = path.join(t.testdir(), 'halves');
  writeRecording(folder, { rig, packets });
  t.strictSame(
    readAll(folder, rig.sensors).map(({ arrival, packet }) => ({ arrival, packet })),
    packets,
  );
  const entries = [...openRecording(folder).entries(parseRig(rig))].filter(({ kind }) => kind === 'imu');
  t.match(entries, [
    { name: 'accel.csv', stamps: { length: 63 } },
    { name: 'gyro.csv', stamps: { length: 81 } },
  ]);
});
