// What localizing in a stored map costs, and how often a robot finds its place.
import { Estimator } from '#src/estimator/index.js';
import { Random } from '#src/math/random.js';
import { average, median, rms } from '#src/math/statistics.js';
import { warehouse } from '#src/simulator/index.js';
import { commandOf, runParts } from '../command.js';
import { cpuMilliseconds, round } from '../measure.js';
import { type Drive, driveInMap, mapOf, record } from './run.js';

const PAIRS = [
  { scanner: 'laser', kind: 'grid', scan: { rate: 10, beams: 1080 } },
  { scanner: 'lidar', kind: 'cloud', scan: { rate: 10 } },
] as const;

/** The warm estimator's whole CPU for each scan, less that of the same run without scans. */
function trackingCost(): void {
  const site = warehouse({ people: 6 });
  const rows = PAIRS.map(({ scanner, kind, scan }) => {
    const map = mapOf(site, kind);
    const { rig, packets } = record({
      site,
      map,
      scanner,
      seconds: 30,
      isGiven: true,
      simulation: { sensors: { scan } },
    });
    const others = packets.filter(({ sensor }) => sensor !== 'scan');
    const [all, rest] = [packets, others].map((pushed) =>
      cpuMilliseconds(() => {
        const estimator = new Estimator(rig, { map });
        for (const packet of pushed) estimator.push(packet);
      }, 8),
    );
    return { scanner, 'ms a scan': round((all - rest) / (packets.length - others.length), 2) };
  });
  console.table(rows);
}

/** The CPU from the first packet to the place, in a building of 100 by 100 m. */
function searchCost(): void {
  const site = warehouse({ size: [100, 100] });
  const { east, north, west, south } = site.layout;
  const corners = [
    [east + 2, south - 2],
    [east + 2, north + 2],
    [west - 2, north + 2],
    [west - 2, south - 2],
  ];
  const rows = PAIRS.flatMap(({ scanner, kind, scan }) => {
    const start = process.cpuUsage();
    const map = mapOf(site, kind);
    const built = process.cpuUsage(start).user / 1e6;
    return [10, 40, 120].map((from) => {
      const drive: Drive = {
        site,
        map,
        scanner,
        seconds: 90,
        route: [corners, { from }],
        simulation: { sensors: { scan } },
      };
      const { rig, packets } = record(drive);
      let [foundAt, longest] = [NaN, 0];
      const estimator = new Estimator(rig, { map, onEvent: ({ code, t }) => code === 'aligned' && (foundAt = t) });
      const cpu = cpuMilliseconds(() => {
        for (const packet of packets) {
          const before = performance.now();
          estimator.push(packet);
          if (packet.sensor === 'imu' && packet.t > 5) longest = Math.max(longest, performance.now() - before);
          if (!Number.isNaN(foundAt)) break;
        }
      });
      return {
        scanner,
        from,
        'build, s': round(built, 1),
        'found at, s': round(foundAt, 1),
        'CPU, s': round(cpu / 1000, 1),
        'longest sample, ms': round(longest, 1),
      };
    });
  });
  console.table(rows);
}

const CAMPAIGN = { laser: 24, lidar: 8, seconds: 60 };
/** A pose in the map is wrong if it is this many metres off. */
const WRONG = 0.5;

/** Cold starts all over a warehouse of identical aisles, with people, moved shelves and an unmapped room. */
function campaign(): void {
  const rows = PAIRS.flatMap(({ scanner, kind }) =>
    [true, false].map((features) => {
      const runs = Array.from({ length: CAMPAIGN[scanner] }, (_, seed) => {
        const site = warehouse({
          aisles: 6,
          aisleLength: 30,
          features,
          people: 10,
          movedShelves: 0.15,
          unmappedRooms: 1,
          seed,
        });
        const route: Drive['route'] = [seed % 4 === 3 ? 'room' : 'round', { from: new Random(seed).between(0, 200) }];
        return driveInMap({ site, map: mapOf(site, kind), scanner, seconds: CAMPAIGN.seconds, route, seed }).inMap;
      });
      const found = runs.filter((samples) => samples.length > 0);
      return {
        scanner,
        building: features ? 'has features' : 'is symmetric',
        runs: runs.length,
        found: found.length,
        wrong: found.filter((samples) => samples.some(({ error }) => error > WRONG)).length,
        'median s to find': round(median(found.map(([first]) => first.pose.t)) || NaN, 1),
        'RMSE, m': round(rms(found.flat().map(({ error }) => error)), 3),
        NEES: round(average(found.flat().map(({ nees }) => nees)), 2),
      };
    }),
  );
  console.table(rows);
}

const PARTS = { cost: trackingCost, search: searchCost, campaign };

await runParts(commandOf('bench:maps', PARTS).parse(), PARTS);
