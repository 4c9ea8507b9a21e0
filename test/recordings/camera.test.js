import fs from 'node:fs';
import path from 'node:path';
import t from 'tap';
import { parseRig } from '#src/protocol/rig.js';
import { openRecording, writeRecording } from '#src/recordings/index.js';
import { simulate } from '#src/simulator/index.js';
import { packetsOf } from '../support/scenario.js';

const camera = { type: 'camera', resolution: [64, 48], intrinsics: [50, 50, 32, 24], features: 10 };
const rigWith = (keys) => parseRig({ sensors: { imu: { type: 'imu' }, cam: { ...camera, ...keys } } });
const folderWith = (t, files) => t.testdir({ 'imu.csv': 't,wx,wy,wz,ax,ay,az\n', ...files });
const read = (folder, keys) => [...openRecording(folder).packets(rigWith(keys))].map(({ packet }) => packet);

t.test('tracks come back exactly', async (t) => {
  const packets = packetsOf(simulate({ rig: rigWith(), trajectory: 'drone', duration: 1 }));
  const folder = t.testdir();
  writeRecording(folder, { rig: rigWith(), packets });
  t.equal(JSON.stringify(read(folder)), JSON.stringify(packets));
  const [{ kind, stamps }] = openRecording(folder).entries();
  t.same([kind, stamps.length], ['camera', 20]);
});

t.test('rows that are sorted by id still make one packet a frame', async (t) => {
  t.strictSame(read(folderWith(t, { 'cam.csv': 'id,t,u,v\n7,1,1,2\n7,2,3,4\n8,1,5,6\n' })), [
    { sensor: 'cam', t: 1, ids: [7, 8], uv: [1, 2, 5, 6] },
    { sensor: 'cam', t: 2, ids: [7], uv: [3, 4] },
  ]);
});

t.test('images come in the order of their stamps, each read when its turn comes', async (t) => {
  const folder = folderWith(t, { left: { '10.JPG': 'late', '9.5.png': 'early', 'Thumbs.db': '', '._9.5.png': '' } });
  const packets = openRecording(folder).packets(rigWith({ topic: 'left' }));
  t.strictSame(packets.next().value.packet, { sensor: 'cam', t: 9.5, image: Buffer.from('early') });
  fs.writeFileSync(path.join(folder, 'left/10.JPG'), 'rewritten');
  t.strictSame(
    [...packets].map(({ packet }) => [packet.t, String(packet.image)]),
    [[10, 'rewritten']],
  );
  t.has([...openRecording(folder).entries()].at(-1), { name: `left${path.sep}`, kind: 'camera', stamps: [9.5, 10] });
});

t.test('with both tracks and images, the topic chooses', async (t) => {
  const folder = folderWith(t, { 'cam.csv': 't,id,u,v\n1,0,0,0\n', cam: { '2.png': '' } });
  t.throws(() => read(folder), /holds both cam.csv and cam/);
  t.same([read(folder, { topic: 'cam.csv' })[0].t, read(folder, { topic: 'cam/' })[0].t], [1, 2]);
});

for (const [message, files] of [
  [/cam.csv line 3 .*id 7 comes twice/, { 'cam.csv': 't,id,u,v\n1,7,0,0\n1,7,1,1\n' }],
  [/cam.csv line 2 .*id is 0.5/, { 'cam.csv': 't,id,u,v\n1,0.5,0,0\n' }],
  [/frame1.png is not named by its stamp/, { cam: { 'frame1.png': '' } }],
  [/is not named by its stamp in seconds/, { cam: { '9403636584763555584.png': '' } }],
  [/holds no images/, { cam: { '1.bmp': '' } }],
]) {
  t.test(`refuses ${message}`, async (t) => t.throws(() => read(folderWith(t, files)), message));
}
