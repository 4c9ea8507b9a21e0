// Format 2 added noise scales, the standstill hold, the observability guard and the health monitor.
import { parseRig, type Rig } from '../../protocol/rig.js';

type Triple = readonly number[];

/** The parts of format 1 that this step reads. */
interface Filter1 {
  standing: { atRest: boolean };
  trajectory: { state: { imu: { t: number }; points: { seen?: { lever: Triple } }[] } };
  ports: Record<string, { tally: object; calibration: { rotation: object; translation: object } }>;
  sensors: Record<string, { world?: object } | null>;
}

interface Memory1 {
  session: { rig: Rig };
  life: { tallies: Record<string, object>; filters: Filter1[] };
}

const zeros = (length: number): number[] => new Array<number>(length).fill(0);
const bySensor = ({ sensors }: Rig, create: () => object): object =>
  Object.fromEntries(Object.keys(sensors).map((name) => [name, create()]));

const noiseScale = (): object => ({ logLikelihoods: zeros(15), factor: 1 });
const differences = (): object => ({ older: zeros(3), newer: zeros(3), sum: 0 });
const noiseChannel = (): object => ({
  samples: differences(),
  means: differences(),
  block: zeros(3),
  weighing: noiseScale(),
});
const excitationChannel = (): object => ({
  once: zeros(3),
  twice: zeros(3),
  mean: zeros(3),
  swing: zeros(9),
  change: zeros(9),
});
const fixedParameter = (values: Triple): object => ({ values: [...values], isRotation: false });

/** @param t the time at which the robot is known to stand still, if it does */
const standstill = (t?: number): object => ({
  quiet: { rate: zeros(3), acceleration: zeros(3), slowRate: zeros(3), since: 0 },
  traces: new Map(),
  vetoes: new Map(),
  hold: t === undefined ? undefined : { until: t - 1e-6, misses: 0, vouchedAt: t, look: 0, doubt: 0 },
});

const monitor = (rig: Rig): object => ({
  now: 0,
  checkedAt: 0,
  packets: 0,
  status: 'initializing',
  watches: bySensor(rig, () => ({
    state: 'waiting',
    since: 0,
    expectedFrom: 0,
    progress: 0,
    fusedAt: 0,
    lastFused: null,
    seen: {},
    refused: {},
  })),
  imu: { slowSteps: 0, step: 0, force: 0, age: 0, clipped: 0, last: { gyro: zeros(3), accel: zeros(3) } },
  audit: {
    log: { bins: [], sums: new Float64Array(7), fastest: 0 },
    biases: {
      gyroBias: [...(rig.initialState?.gyroBias ?? zeros(3))],
      accelBias: [...(rig.initialState?.accelBias ?? zeros(3))],
    },
    dossiers: bySensor(rig, () => ({ strides: [], doubtedUntil: -1, searches: 0, searchedAt: 0 })),
    rig,
    heardAt: 0,
  },
  reports: new Map(),
  cases: [],
});

function migrateFilter(filter: Filter1): void {
  const { state } = filter.trajectory;
  Object.assign(filter, {
    excitation: { gyro: excitationChannel(), accel: excitationChannel(), seconds: 0 },
    rest: standstill(filter.standing.atRest ? state.imu.t : undefined),
  });
  Object.assign(filter.trajectory, { clipping: { gyro: 0, accel: 0 } });
  Object.assign(state, { held: [] });
  for (const record of Object.values(filter.ports)) {
    Object.assign(record, { weighing: noiseScale() });
    Object.assign(record.tally, { rejections: 0 });
    Object.assign(record.calibration.translation, { mountRotation: record.calibration.rotation });
  }
  for (const { seen } of state.points)
    if (seen) Object.assign(seen, { lever: fixedParameter(seen.lever), timeOffset: fixedParameter([0]) });
  // Format 1 had one local map for the whole rig, and format 2 has one for each map group.
  for (const memory of new Set(Object.values(filter.sensors))) {
    if (!memory || !('world' in memory)) continue;
    Object.assign(memory, { worlds: new Map(memory.world ? [['', memory.world]] : []) });
    delete memory.world;
  }
}

export function fromFormat1(memory: Memory1): void {
  // The rig is the user's document and not a frozen format: parsing it gives the keys of later releases their defaults.
  const rig = parseRig(memory.session.rig);
  Object.assign(memory.session, { rig, imuNoise: { gyro: noiseChannel(), accel: noiseChannel(), count: 0, since: 0 } });
  Object.assign(memory, { leaps: new Map(), monitor: monitor(rig), jumps: {} });
  for (const counts of Object.values(memory.life.tallies)) Object.assign(counts, { rejections: 0 });
  memory.life.filters.forEach(migrateFilter);
}
