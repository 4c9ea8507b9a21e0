import { buildSync } from 'esbuild';
import fc from 'fast-check';
import { fileURLToPath } from 'node:url';
import t from 'tap';
import { parse } from 'yaml';
import { EnuFrame } from '#src/math/geodesy.js';

// The build leaves only the page's bundle, which has no exports.
const MODULES = [
  'map/geometry',
  'map/raster',
  'map/viewport',
  'data/condition',
  'data/atlas',
  'data/fleet',
  'data/sensor-trend',
  'data/past',
  'data/trail',
  'views/format',
];
const [{ text }] = buildSync({
  stdin: {
    contents: MODULES.map((name) => `export * from './${name}.js';`).join(''),
    resolveDir: fileURLToPath(new URL('../../src/dashboard', import.meta.url)),
  },
  bundle: true,
  format: 'esm',
  write: false,
}).outputFiles;
const {
  Atlas,
  between,
  ellipseOf,
  FleetState,
  halved,
  TREND_SAMPLES,
  knownBox,
  needsAttention,
  Past,
  rasterOf,
  scaleBar,
  SensorTrend,
  TRAIL_POINTS,
  Viewport,
  withoutGaps,
  ...format
} = await import(`data:text/javascript,${encodeURIComponent(text)}`);

const isNear = (a, b, tolerance = 1e-6) => Math.abs(a - b) <= tolerance;
const number = (min, max) => fc.double({ min, max, noNaN: true });
const holds = (t, name, ...property) => t.doesNotThrow(() => fc.assert(fc.property(...property), { seed: 1 }), name);
const covarianceOf = (xx, xy, yy) => Object.assign(Array(36).fill(0), { 0: xx, 1: xy, 6: xy, 7: yy });

t.test('ellipses and headings', async (t) => {
  holds(
    t,
    'the rim is at the 95% quantile of χ²',
    number(0.1, 9),
    number(0.1, 9),
    number(-0.95, 0.95),
    number(0, 7),
    (sx, sy, r, along) => {
      const { major, minor, angle } = ellipseOf(covarianceOf(sx * sx, r * sx * sy, sy * sy));
      const [p, q] = [major * Math.cos(along), minor * Math.sin(along)];
      const [x, y] = [
        (p * Math.cos(angle) - q * Math.sin(angle)) / sx,
        (p * Math.sin(angle) + q * Math.cos(angle)) / sy,
      ];
      return isNear((x * x - 2 * r * x * y + y * y) / (1 - r * r), 5.9915, 1e-3);
    },
  );
  t.equal(ellipseOf(covarianceOf(1, 1 + 1e-12, 1)).minor, 0, 'rounding gives no NaN');
  t.ok(
    isNear(between({ x: 0, y: 0, yaw: 3 }, { x: 0, y: 0, yaw: -3 }, 0.5).yaw, Math.PI),
    'a glide turns the short way',
  );
});

t.test('the scale bar and the viewport', async (t) => {
  holds(t, 'the bar is round, fits, and is as long as it says', number(-3, Math.log10(5000)), (exponent) => {
    const { pixels, label } = scaleBar(10 ** exponent);
    const [, value, unit] = /^([125]0*) (km|m|cm)$/.exec(label);
    return pixels > 55 && pixels < 141 && isNear(value * { km: 1000, m: 1, cm: 0.01 }[unit] * 10 ** exponent, pixels);
  });
  const viewport = () => Object.assign(new Viewport(), { x: 10, y: 20, scale: 2, width: 800, height: 600 });
  t.same(viewport().toScreen(15, 30), [410, 280], 'east is right, and north up');
  holds(
    t,
    'a zoom holds what is under the pointer',
    number(1e-9, 1e9),
    number(0, 800),
    number(0, 600),
    (factor, u, v) => {
      const view = viewport();
      const held = view.toWorld(u, v);
      view.zoom(factor, u, v);
      return view.toWorld(u, v).every((value, i) => isNear(value, held[i]));
    },
  );
  const bounds = { left: 1000, right: 1400, bottom: -50, top: 50 };
  const aim = viewport().fit(bounds);
  t.match(aim, { x: 1200, y: 0, scale: 1.56 });
  t.equal(viewport().fit({ ...bounds, right: 1410 }, aim), aim, 'a small move leaves the map still');
  t.not(viewport().fit({ ...bounds, right: 1460 }, aim), aim, 'nothing leaves the screen');
});

t.test('frames', async (t) => {
  const atlas = new Atlas();
  const poseAt = (origin, position) => ({
    frame: 'enu',
    position,
    geodetic: new EnuFrame(origin).toGeodetic(position),
  });
  const [west, east] = [179.7, -179.7].map((lon) => ({ lat: 60, lon, alt: 0 }));
  const home = atlas.place(poseAt(west, [5, 5, 0]), west);
  const { sheet, x, y, angle } = atlas.place(poseAt(east, [100, 0, 0]), east);
  t.equal(sheet, home.sheet, 'origins 33 km apart share a map, also across the date line');
  const [wantedX, wantedY] = new EnuFrame(west).toEnu(poseAt(east, [100, 200, 0]).geodetic);
  t.ok(
    isNear(x + 100 * Math.cos(angle) - 200 * Math.sin(angle), wantedX, 0.01),
    "a trail turns with its origin's north",
  );
  t.ok(isNear(y + 100 * Math.sin(angle) + 200 * Math.cos(angle), wantedY, 0.01));
  const antipode = { lat: -60, lon: -0.3, alt: 0 };
  const others = [poseAt(antipode, [0, 0, 0]), { frame: 'enu' }, { frame: 'local' }].map(
    (pose) => atlas.place(pose).sheet,
  );
  t.equal(
    new Set([sheet, ...others]).size,
    4,
    'a far site, ENU without an origin, and local frames each have their own',
  );
});

const pose = (time, x, fields) => ({
  type: 'pose',
  session: 'a',
  t: time,
  frame: 'enu',
  resets: 0,
  position: [x, 0, 0],
  velocity: [1, 0, 0],
  orientation: [0, 0, 0, 1],
  angularVelocity: [0, 0, 0],
  covariance: covarianceOf(1, 0, 1),
  ...fields,
});
const gnss = (fused, dropped = {}, state = 'fusing') => ({ state, fused, dropped, innovation: 2 });
const health = (time, status = 'tracking') => ({
  type: 'health',
  session: 'a',
  t: time,
  status,
  sensors: { gnss: gnss(time) },
});
const event = (code) => ({ type: 'event', session: 'a', code });

function robotAfter(messages) {
  const fleet = new FleetState();
  messages.forEach((message, i) => fleet.takeMessage(message, 100 * i));
  return fleet.robots.get('a');
}

t.test('a trail never joins what the robot did not drive', async (t) => {
  const xs = (...messages) =>
    robotAfter(messages)
      .trails.present.points.filter((_, i) => i % 2 === 0)
      .join();
  const local = { frame: 'local' };
  t.equal(xs(pose(0, 1), pose(0.1, 1.001), pose(1, 2)), '1,2');
  t.equal(xs(pose(0, 1), pose(1, 9, { resets: 1 })), '1,NaN,9', 'a jump');
  t.equal(xs(pose(0, 1), pose(0.2, 2)), '1,NaN,2', 'a correction without an event');
  t.equal(xs(pose(0, 1), event('reset'), pose(1, 9)), '1,NaN,9', 'a new rig, whose count starts from 0');
  t.equal(xs(pose(0, 1), pose(60, 9), pose(5, 3)), '1,NaN,9,NaN,3', 'a gap, and a clock that goes back');
  t.equal(xs(pose(0, 1, local), pose(1, 9)), '9', 'another frame');
  t.equal(xs(pose(0, 1, local), pose(1, 9, { ...local, resets: 1 })), '1,NaN,9', 'a reset in a local frame');
  const detour = [pose(0, 1), event('reset'), pose(1, 0, local), pose(2, 1, local)];
  t.equal(xs(...detour, pose(3, 9)), '1,NaN,9', 'back from a local frame');
  // prettier-ignore
  const T_new_old = [[-1, 0, 0, 11], [0, -1, 0, 0], [0, 0, 1, 0], [0, 0, 0, 1]];
  t.equal(xs(...detour, { ...event('aligned'), T_new_old }, pose(3, 9)), '1,NaN,11,10,9', 'with the way driven there');
  const at = (east) => ({ geodetic: new EnuFrame({ lat: 1, lon: 0, alt: 0 }).toGeodetic([east, 0, 0]) });
  const [first] = robotAfter([pose(0, 1, at(1)), event('reset'), pose(1, 0, at(50))]).trails.present.points;
  t.ok(isNear(first, -49, 0.01), 'a new origin leaves the trail in its place on the Earth');
  t.equal(robotAfter([pose(0, 1), pose(1, 9, { resets: 1 })]).shownAt(150).x, 9, 'nor does the marker glide there');
  t.equal(robotAfter([pose(0, 1), health(1, 'initializing')]).fix, undefined, 'no pose is shown during a restart');
});

/** A stored track of segments, each a list of poses and its own fields. A pose arrives at its stamp. */
function trackOf(...parts) {
  const [poses, segments] = [[], []];
  for (const [stretch, fields] of parts) {
    segments.push({ start: poses.length, count: stretch.length, frame: stretch[0].frame, ...fields });
    poses.push(
      ...stretch.map((each) => ({ ...each, status: 'tracking', date: new Date(1000 * each.t).toISOString() })),
    );
  }
  return { poses, segments };
}

t.test('a stored track goes before what the page has seen', async (t) => {
  const xs = (live, ...parts) => {
    const robot = robotAfter(live);
    robot.takeTrack(trackOf(...parts));
    return robot.trails.home.points.filter((_, i) => i % 2 === 0).join();
  };
  t.equal(xs([pose(8, 8), pose(9, 9)], [[pose(0, 0), pose(5, 5), pose(12, 12)]]), '0,5,9', 'and not beyond it');
  t.equal(xs([pose(9, 9)], [[pose(0, 0), pose(5, 5)]]), '0,5,NaN,9', 'a track that lags is not joined');
  t.equal(xs([pose(1, 9, { resets: 1 })], [[pose(90, 0), pose(95, 5)]]), '0,5,NaN,9', 'nor one before a reset');
  t.equal(xs([pose(6, 0, { frame: 'local' })], [[pose(0, 0), pose(5, 5)]]), '0,5', 'its site is kept meanwhile');
});

t.test('a past moment', async (t) => {
  const local = { frame: 'local' };
  const track = trackOf(
    [[pose(0, 0), pose(10, 10)]],
    [[pose(20, 0, local), pose(24, 4, local)], { mark: 'reset' }],
    [[pose(24.1, 50), pose(30, 56)], { mark: 'frame' }],
  );
  // prettier-ignore
  const T_new_old = [[1, 0, 0, 46], [0, 1, 0, 0], [0, 0, 1, 0], [0, 0, 0, 1]];
  const past = new Past(track, { events: [{ t: 24.1, T_new_old }], dates: [new Date(24_100).toISOString()] });
  t.equal(past.at(-1), undefined);
  t.match(past.at(2500), { x: 2.5, t: 2.5, isGap: false });
  t.match(past.at(15_000), { x: 10, t: 10, isGap: true }, 'nothing is made up across a reset');
  t.match(past.at(22_000), { x: 48, world: { frame: 'enu' } }, 'a local start is drawn where it turned out to be');
  t.equal(
    past
      .pathIn({ frame: 'enu' }, 24_000)
      .filter((_, i) => i % 2 === 0)
      .join(),
    '0,10,NaN,46,50',
  );
  t.same(
    past.bands.map(({ since, until }) => [since, until]),
    [
      [0, 10_000],
      [20_000, 30_000],
    ],
  );
});

t.test('a robot with a stored map', async (t) => {
  const [inMap, local] = [{ frame: 'map' }, { frame: 'local' }];
  const told = (map, status) => ({
    ...health(0, status),
    diagnoses: [],
    map: { name: 'hall', hash: 'a', state: 'tracking', ...map },
  });
  const seen = (...messages) => {
    const { fix, trails } = robotAfter(messages);
    const points = trails.on(fix?.placement.sheet)?.points ?? [];
    return `${fix?.placement.sheet.name}: ${points.filter((_, i) => i % 2 === 0)}`;
  };
  const tracked = [told(), pose(0, 1, inMap)];
  t.equal(seen(told(), pose(0, 1, { ...inMap, geodetic: { lat: 1, lon: 1, alt: 0 } })), 'hall: 1', 'even if anchored');
  t.equal(seen(told({ state: 'searching' }), pose(0, 1, local)), 'Local frames: 1');
  t.equal(seen(told(), pose(0, 1, local), pose(1, 9, inMap)), 'hall: 9', 'no local point is drawn in the map');
  t.equal(seen(...tracked, pose(1, 2, local)), 'Local frames: 2', 'it leaves the map before health says so');
  t.equal(seen(...tracked, told({ hash: 'b' }), pose(1, 2, inMap)), 'hall: 1,2', 'new content is the same frame');
  t.equal(seen(pose(0, 1, inMap)), 'undefined: ', 'a pose waits for the name of its map');
  const replaced = [...tracked, { ...event('reset'), reason: 'replaced' }, pose(1, 9, inMap)];
  t.equal(seen(...replaced), 'hall: 1', "a new rig's pose is not drawn in the old rig's map");
  t.equal(seen(...replaced, told({ name: 'yard' })), 'undefined: ');
  t.equal(seen(...replaced, told({ name: 'yard' }), pose(2, 8, inMap)), 'yard: 8');

  const verdict = (state, status) => {
    const robot = robotAfter([told({ state }, status)]);
    return `${robot.condition} ${needsAttention(robot)}`;
  };
  t.same(
    [verdict('tracking'), verdict('searching'), verdict('ambiguous'), verdict('offMap'), verdict('searching', 'lost')],
    ['tracking false', 'searching false', 'ambiguous true', 'offMap true', 'lost true'],
  );
});

t.test("a map's image", async (t) => {
  const pixels = { '?': [0, 0, 0, 0], '.': [255, 255, 255, 255], '#': [0, 0, 0, 255] };
  const imageOf = (...rows) =>
    rasterOf({ width: rows[0].length, height: rows.length, data: [...rows.join('')].flatMap((cell) => pixels[cell]) });
  const raster = imageOf('?????', '??..#', '??.#.');
  t.same(halved(raster), imageOf('?.#', '?#.'), 'a wall of one pixel outlasts halving');
  t.same(knownBox(raster), { left: 2, right: 5, top: 1, bottom: 3 });
  t.same(
    withoutGaps(imageOf('#?#???', '??????', '.?.???')),
    imageOf('###???', '...???', '...???'),
    'gaps close, and nothing grows',
  );
  t.equal(knownBox(imageOf('??')), undefined);
});

t.test('the list and the stream together', async (t) => {
  const fleet = new FleetState();
  const condition = () => fleet.robots.get('a')?.condition;
  const list = (askedAt, fields) =>
    fleet.takeList(
      [{ id: 'a', pose: pose(1, 1, { velocity: [0, 0, 0] }), health: health(1), sockets: 0, ...fields }],
      askedAt,
      askedAt + 500,
    );
  list(0, { idle: true });
  t.equal(condition(), 'idle');
  fleet.takeMessage(pose(2, 2), 5100);
  list(5000, { idle: true });
  t.same([condition(), fleet.robots.get('a').fix.x], ['tracking', 2], 'an older list does not undo the stream');
  fleet.takeMessage(health(1), 9000);
  t.equal(condition(), 'silent');
  list(9100);
  t.equal(condition(), 'offline');
  fleet.takeList([], 8900, 9700);
  t.equal(condition(), 'offline', 'nor does it remove a robot');
  fleet.takeList([], 9800, 9900);
  t.equal(condition(), undefined);
});

t.test('what a robot is said to be when its news stops', async (t) => {
  const listed = (fields, poseFields) => {
    const fleet = new FleetState();
    const state = {
      id: 'a',
      pose: pose(1, 1, { velocity: [0, 0, 0], ...poseFields }),
      health: { ...health(1), diagnoses: [] },
      sockets: 0,
    };
    fleet.takeList([{ ...state, ...fields }], 0, 10);
    return fleet.robots.get('a');
  };
  const poses = [{}, { velocity: [0, -0.5, 0] }, { angularVelocity: [0, 0, 0.5] }, { status: 'lost' }];
  t.same(
    poses.map((fields) => listed({ idle: true }, fields).condition),
    ['idle', 'vanished', 'vanished', 'vanished'],
  );
  const ages = [{ seconds: 0, imuSeconds: 0 }, { seconds: 0, imuSeconds: 9 }, undefined];
  t.same(
    ages.map((lastSeen) => listed({ sockets: 1, lastSeen }).condition),
    ['tracking', 'silent', 'silent'],
  );
  t.ok(needsAttention(listed({ storageError: 'full' })));

  const fleet = new FleetState();
  const conditionAfter = (...times) => {
    for (const time of times) fleet.noteNews(time);
    return fleet.robots.get('a').condition;
  };
  fleet.takeMessage(health(1), 0);
  t.equal(conditionAfter(0, 9000), 'tracking', 'a pause in all news is not held against it');
  t.equal(conditionAfter(10_000, 11_000, 12_000, 13_000), 'unreported');
  fleet.takeMessage(health(2), 13_500);
  t.equal(conditionAfter(13_500), 'tracking');
});

t.test('a site goes with its last robot', async (t) => {
  const fleet = new FleetState();
  const siteOf = (session, lat, now) => {
    fleet.takeMessage(pose(0, 0, { session, geodetic: { lat, lon: -1, alt: 0 } }), now);
    return fleet.robots.get(session).fix.placement.sheet.name;
  };
  siteOf('a', 50, 0);
  fleet.takeList([], -1, 1);
  t.equal(siteOf('b', 50.1, 2), '50.00°N 1.00°W');
  fleet.takeList([], 3, 4);
  t.equal(siteOf('c', 50.1, 5), '50.10°N 1.00°W');
});

t.test('memory is bounded', async (t) => {
  const robot = robotAfter(Array.from({ length: 2000 }, (_, i) => [pose(i, i), health(i), event('status')]).flat());
  const sizes = [robot.trails.present.points, robot.sensors.get('gnss').times, robot.events].map(
    ({ length }) => length,
  );
  t.same(sizes, [2 * TRAIL_POINTS, TREND_SAMPLES, 50]);
  t.equal(robot.trails.present.points.at(-2), 1999);
});

t.test("a sensor's trend", async (t) => {
  const trend = new SensorTrend();
  trend.add(0, gnss(900, { gated: 100, beforeStart: 500, disabled: 7 }));
  t.equal(trend.accepted, 0.9, 'at first the share of all that was judged');
  trend.add(1, gnss(901, { gated: 102, late: 1 }));
  t.equal(trend.accepted, 0.25, 'then the recent one');
  trend.add(60, gnss(4));
  t.equal(trend.accepted, 1, 'counts may start again');
  trend.add(61, gnss(4, {}, 'silent'));
  t.strictSame(trend.innovations, [2, 2, null, 2, null], 'gaps and silence are not plotted');
  for (let time = 62; time < 100; time++) trend.add(time, gnss(4));
  t.equal(trend.accepted, null, 'half a minute without a packet has no share');
});

t.test('figures', async (t) => {
  t.same([0.004, 0.43, 0.999, 12.3, 2500].map(format.length), ['4 mm', '43 cm', '1.0 m', '12 m', '2.50 km']);
  t.same([-0.0002, 0.85, 3, 600].map(format.duration), ['0 ms', '850 ms', '3.0 s', '10 min']);
});

t.test('a patch is shown as the YAML that it stands for', async (t) => {
  const wheel = {
    T_imu_sensor: [
      [0, -1],
      [1, 1e-7],
    ],
    readings: ['-left', 'right'],
    radii: null,
    planar: true,
    slip: {},
  };
  const patch = { sensors: { wheel }, estimator: { window: 3 } };
  t.strictSame(parse(format.patchText(patch)), patch);
  t.match(format.patchText(patch), '\n      - [0, -1]\n');
});
