import fs from 'node:fs';
import path from 'node:path';
import t from 'tap';
import { evaluateRuns } from '#src/cli/eval/evaluate-runs.js';
import { runRecording } from '#src/cli/run/run-recording.js';
import { MinsClient } from '#src/client/index.js';
import { EnuFrame } from '#src/math/geodesy.js';
import { distance } from '#src/math/vec3.js';
import { readTum, writeRecording } from '#src/recordings/index.js';
import { simulate } from '#src/simulator/index.js';
import { GEO_PARSERS, linesIn, parseCsv } from '../support/exports.js';
import { packetsOf } from '../support/scenario.js';
import { startServer } from '../support/server.js';

const START = 1.7e9;
const origin = { lat: 52.5, lon: 13.4, alt: 70 };
const indoor = { imu: { type: 'imu' }, wheel: { type: 'wheel', input: 'speed' } };
const rig = { origin, sensors: { ...indoor, gnss: { type: 'gnss', noise: 0.2 } } };
const scenario = { rig, trajectory: 'car', seed: 1, rest: 3, duration: 30, startTime: START };
const simulation = simulate({ ...scenario, sensors: { imu: { rate: 50 }, wheel: { rate: 25 } } });
const packets = packetsOf(simulation);
const between = (packet, from, to) => packet.t - START > from && packet.t - START < to;
const enuOf = (lon, lat, alt) => new EnuFrame(origin).toEnu({ lat: +lat, lon: +lon, alt: +alt });

/** A folder with the drive, less the packets that are `lost`. */
function driveIn(t, isLost = () => false, own = rig) {
  const folder = t.testdir();
  const at = (name) => path.join(folder, name);
  writeRecording(at('drive'), { rig: own, packets: packets.filter((packet) => !isLost(packet)) });
  const printed = t.capture(console, 'log');
  const summary = () =>
    printed()
      .flatMap(({ args }) => args)
      .join('\n');
  const run = (out, flags) => runRecording(at('drive'), { out: at(out), ...flags }).then(summary);
  return {
    at,
    run,
    summary,
    read: (name) => fs.readFileSync(at(name), 'utf8'),
    names: () => fs.readdirSync(folder).sort(),
  };
}

t.test('every format holds the same drive, with places from before north was known', async (t) => {
  const { at, run, read, names, summary } = driveIn(t);
  const told = await run('a.txt');
  t.match(told, /aligned[^]*Wrote \d+ poses over \S+ s to .*a.txt, in the enu frame at lat 52.5, lon 13.4, alt 70\./);
  t.notMatch(told, 'Warning');
  t.same(read('a.txt').match(/^#.*/gm), ['# t x y z qx qy qz qw', '# frame: enu, origin: lat 52.5 lon 13.4 alt 70']);
  await run('a.csv');
  t.equal(JSON.stringify(readTum(at('a.csv'))), JSON.stringify(readTum(at('a.txt'))));
  await evaluateRuns([at('a.csv')], { truth: at('a.txt') });
  t.match(summary(), /a\.csv/, 'mins eval reads both');

  const rows = parseCsv(read('a.csv'));
  const sigmasOff = rows.flatMap((row) => {
    const [place, { p }] = [enuOf(row.lon, row.lat, row.alt), simulation.truth(+row.t)];
    return [...'xyz'].map((axis, i) => Math.abs(place[i] - p[i]) / row[`sigma_${axis}`]);
  });
  t.ok(Math.max(...sigmasOff) < 4, `at worst ${Math.max(...sigmasOff)} sigmas off`);
  t.ok(rows.every((row) => row.sigma_x < 1 && row.sigma_y < 1));

  for (const [format, parse] of Object.entries(GEO_PARSERS)) {
    t.match(await run(`a.${format}`), `Wrote the path of ${rows.length} poses`);
    const [line, ...others] = linesIn(parse(read(`a.${format}`)));
    t.same(others, []);
    t.ok(line.length > 25 && line.length < rows.length / 4, `${line.length} points`);
    for (const end of [0, -1]) t.ok(distance(enuOf(...line.at(end)), readTum(at('a.txt')).at(end).position) < 0.02);
  }
  t.same(names(), ['a.csv', 'a.geojson', 'a.gpx', 'a.kml', 'a.txt', 'drive']);
});

t.test('a reset is marked and warned of, and poses without a place are kept beside a geographic file', async (t) => {
  const isLost = (packet) => between(packet, 18, packet.sensor === 'gnss' ? 99 : 23);
  const { at, run, read, names } = driveIn(t, isLost);
  const told = await run('a.txt');
  const poses = readTum(at('a.txt'));
  const i = poses.findIndex((pose) => between(pose, 20, 99));
  const metres = distance(poses[i - 1].position, poses[i].position).toFixed(2);
  t.match(
    told,
    new RegExp(`Warning: the trajectory jumps in 1 place, by ${metres} m.*\n.*\n.* reset +imu_gap +enu to local`),
  );
  t.match(told, 'in several frames, at the end in the local frame.');
  t.match(read('a.txt'), /\n# reset at t .*\(imu_gap\).*\n# frame: local/);

  fs.writeFileSync(at('a.gpx.csv'), 'mine');
  t.match(await run('a.gpx'), new RegExp(`Warning: ${poses.length - i} poses have no place .* only in .*a.gpx.2.csv`));
  t.same(names(), ['a.gpx', 'a.gpx.2.csv', 'a.gpx.csv', 'a.txt', 'drive']);
  t.same([read('a.gpx.csv'), readTum(at('a.gpx.2.csv')).length], ['mine', poses.length]);
  t.match(read('a.gpx'), 'Part 2, after a reset');
});

t.test('a rig that cannot have a place is refused before the run', async (t) => {
  const { at, run, names, summary } = driveIn(t, ({ sensor }) => sensor === 'gnss', { origin, sensors: indoor });
  await t.rejects(run('a.kml'), /a.kml is KML, which needs a place on the Earth, .* no GNSS.*Write .txt or .csv/);
  const off = { sensors: { ...indoor, gnss: { type: 'gnss', enabled: false } } };
  fs.writeFileSync(at('off.json'), JSON.stringify(off));
  await t.rejects(run('a.kml', { rig: at('off.json') }), /no GNSS that is switched on/);
  t.same([names(), summary()], [['drive', 'off.json'], '']);
});

t.test('a run that finds no place fails, and loses nothing', async (t) => {
  const { at, run, names, summary } = driveIn(t, (packet) => between(packet, packet.sensor === 'gnss' ? 0.1 : 8, 99));
  await t.rejects(
    run('a.geojson', { saveRig: at('next.yaml') }),
    /was not written: .* The poses are in .*a.geojson.csv/,
  );
  t.same(names(), ['a.geojson.csv', 'drive', 'next.yaml']);
  t.ok(readTum(at('a.geojson.csv')).length > 200);
  t.match(summary(), 'still waiting for');
});

t.test("a session's alignment is a mark in TUM, and moves the earlier poses in a geographic file", async (t) => {
  const client = new MinsClient((await startServer(t)).url);
  const robot = await client.connect('car', { rig });
  const { name } = await client.startRecording('car');
  for (const packet of packets) await robot.send(packet);
  await robot.close();
  await client.stopRecording('car', name);
  const { at, read, summary } = driveIn(t);
  await fs.promises.writeFile(at('car.mcap'), await client.downloadRecording('car', name));

  await runRecording(at('car.mcap'), { out: at('a.txt') });
  t.match(summary(), /as they were published[^]*Warning: [^]* change of frame +heading +local to enu/);
  t.match(read('a.txt'), /\n# frame: local[^]*\n# change of frame .*\n# frame: enu/);
  await runRecording(at('car.mcap'), { out: at('a.kml') });
  t.notMatch(summary(), /as they were published|Warning/);
  const [[start], ...others] = linesIn(GEO_PARSERS.kml(read('a.kml')));
  t.same(others, []);
  t.ok(distance(enuOf(...start), simulation.truth(START).p) < 1);
});
