import fs from 'node:fs';
import t from 'tap';
import { EnuFrame } from '#src/math/geodesy.js';
import { readRig, readTum } from '#src/recordings/index.js';
import { blocksOf, Reader } from './reader.js';

t.setTimeout(300_000);

t.test("the page's commands print what it quotes, and put the car where it was on the Earth", async (t) => {
  const reader = new Reader();
  t.teardown(() => reader.close());
  t.equal(await reader.follow(blocksOf('docs/tutorials/bag.md')), 4);

  const truth = readTum(reader.at('drive/truth.txt'));
  const frame = new EnuFrame(readRig(reader.at('drive/true-rig.yaml')).origin);
  const { features } = JSON.parse(fs.readFileSync(reader.at('drive.geojson'), 'utf8'));
  const errors = features
    .filter(({ geometry }) => geometry.type === 'LineString')
    .flatMap(({ geometry, properties }) =>
      geometry.coordinates.map(([lon, lat, alt], k) => {
        const seconds = properties.coordinateProperties.stamps[k] - truth[0].t;
        const [[east, north], [x, y]] = [frame.toEnu({ lat, lon, alt }), truth[Math.round(200 * seconds)].position];
        return { seconds, metres: Math.hypot(east - x, north - y) };
      }),
    );
  const worst = (some) => Math.max(...some.map(({ metres }) => metres));
  t.ok(errors.length > 60 && errors.at(-1).seconds > 59.9, 'the path is whole');
  t.ok(worst(errors) < 2.5, `at most ${worst(errors)} m off`);
  const withFixes = errors.filter(({ seconds }) => (seconds > 10 && seconds < 25) || seconds > 42);
  t.ok(worst(withFixes) < 1, `at most ${worst(withFixes)} m off while fixes come`);
  t.match(fs.readFileSync(reader.at('report.html'), 'utf8'), 'From above');
});
