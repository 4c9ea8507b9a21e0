import fs from 'node:fs';
import t from 'tap';
import { MinsClient } from '#src/client/index.js';
import { distance } from '#src/math/vec3.js';
import { readRig } from '#src/recordings/index.js';
import { simulate } from '#src/simulator/index.js';
import { blocksOf, Reader } from './reader.js';

t.setTimeout(300_000);

const reader = new Reader();
t.teardown(() => reader.close());

t.test("the page's commands print what it quotes, and the server follows the car through its outage", async (t) => {
  t.equal(await reader.follow(blocksOf('docs/tutorials/live.md')), 2);

  const rig = readRig(reader.at('node_modules/mins-server/config/rigs/car.yaml'));
  const simulation = simulate({ rig, trajectory: 'car', rest: 3 });
  const { poses } = await (await fetch(`${reader.url}/v1/sessions/car-1/track?from=10`)).json();
  const worst = Math.max(...poses.map((pose) => distance(pose.position, simulation.truePose(pose.t).position)));
  // Three times the largest sigma that the page quotes.
  t.ok(poses.length > 50 && worst < 3, `${poses.length} poses, at most ${worst} m off`);
  const { features } = JSON.parse(fs.readFileSync(reader.at('car-1.geojson'), 'utf8'));
  t.match(features.at(-1), { geometry: { type: 'LineString' }, properties: { to: 60 } });
});

t.test("on the same server, the README's first robot prints what the README quotes, each time", async (t) => {
  const blocks = blocksOf('README.md');
  const at = blocks.findIndex(({ text }) => text.startsWith('// rover.mjs\n'));
  await reader.follow([blocks[at]]);
  for (const run of ['first', 'second']) t.equal(await reader.run('node rover.mjs'), blocks[at + 1].text, run);
  t.ok(distance((await new MinsClient(reader.url).getSession('rover')).pose.position, [2, 2, 0]) < 0.005);
});
