// A change that is not meant to move a pose must leave these runs as they are. After one that is, run `npm run golden`.
import fs from 'node:fs';
import t from 'tap';
import { distance } from '#src/math/vec3.js';
import { SENSOR_PROTOCOLS } from '#src/protocol/sensors/index.js';
import { SCENARIOS } from './scenarios.js';
import { fileOf, PLATFORM, transcribe } from './transcript.js';

/** Metres by which another platform's rounding may move a pose. */
const ROUNDING = 0.01;

function assertAlike(t, found, wanted) {
  const outline = (lines) => lines.map(({ code, sensor, status, frame }) => [code, sensor, status, frame]);
  t.strictSame(outline(found), outline(wanted), 'the same events and statuses');
  t.ok(
    found.every(({ position }, k) => !position || distance(position, wanted[k].position) < ROUNDING),
    'the same positions',
  );
}

for (const [name, scenario] of Object.entries(SCENARIOS)) {
  t.test(name, async (t) => {
    const [found, wanted] = [transcribe(scenario), fs.readFileSync(fileOf(name), 'utf8').trimEnd().split('\n')];
    const parsed = (lines) => lines.map((line) => JSON.parse(line));
    if (parsed(wanted).at(-1).platform === PLATFORM) t.strictSame(found, wanted, 'bit for bit');
    else assertAlike(t, parsed(found), parsed(wanted));
  });
}

t.test('every sensor type has a golden run', async (t) => {
  const types = Object.values(SCENARIOS).flatMap(({ sensors }) => Object.values(sensors).map(({ type }) => type));
  t.strictSame([...new Set(['imu', ...types])].sort(), Object.keys(SENSOR_PROTOCOLS).sort());
});
