// Singles out the one change of the rig that explains a disagreement, if there is one. A fault that fits is not enough
// for that: wheels that turn against the gyro may be swapped, or the gyro may be, until the accelerometer tells.
import { QUARTER_TURNS } from '../../../math/axis-permutations.js';
import { column, IDENTITY, mul, mulTransposed, scaleMat, transpose } from '../../../math/mat3.js';
import { invert, type Transform } from '../../../math/se3.js';
import { radiansBetween } from '../../../math/so3.js';
import { dot } from '../../../math/vec3.js';
import { axisAlong, matrixOfAxes } from '../../../protocol/signed-names.js';
import { typeOf } from '../../sensors/index.js';
import type { CheckInput } from '../check.js';
import { AGREES, type ConsistencyTest, type FaultHypothesis, FITS } from './consistency-test.js';
import type { RepairSearch, RigFault, SensorHistory } from './history.js';
import { wrongSpeed } from './speed-ratio.js';

/** One axis turned around, or two swapped. */
const AXIS_MISTAKES = ['-x y z', 'x -y z', 'x y -z', 'y x z', 'z y x', 'x z y'].map((axes) =>
  matrixOfAxes(axes.split(' ')),
);
const IMU_MISTAKES: FaultHypothesis[] = [
  ...AXIS_MISTAKES.flatMap((axes) => [{ imuAxes: { gyro: axes } }, { imuAxes: { accel: axes } }]),
  { imuAxes: { accel: scaleMat(IDENTITY, -1) } },
];
/** A lever that is off by metres is no repair, but must not pass for one. Nor must a gyro that is set to the wrong range. */
const DECOYS: FaultHypothesis[] = [{ leverSigma: 2 }, { gyroScale: 2 }, { gyroScale: 0.5 }];
/** Mounts that are closer than this many radians are one hypothesis, and so are factors within this share. */
const ALIKE = { radians: 0.35, share: 0.12 };
/** A repair must bring the misfit below this. */
const MENDED = 2.5;
/** A repair must fit this many tests in a row, and is withdrawn after this many in which it does not. */
const RUN = { settling: 2, failing: 4 };
/** A factor that is not a known one must fit for this many seconds. */
const STEADY_SECONDS = 12;
/** A sensor may be knocked askew after hours. Its repair must then fit for this many seconds. */
const LONGEST_DOUBT = 30;
/** A factor on the turn rate that is closer to 1 than this is left to calibration. */
const LEAST_FACTOR = 1.25;
/** Tests come at once for `brisk` seconds, then every `slow` seconds until `longest`. Failed searches wait ever longer. */
const PACE = { brisk: 10, slow: 3, longest: 40, longestPause: 60 };
/** Gravity lies along an axis if it is within this many radians of it. */
const NEAR_AXIS = 0.35;

/** The axis of the sensor's world that points up with this mount, unless that is z. */
function wrongUp(test: ConsistencyTest, mount: Transform): string | undefined {
  const up = test.upInWorld(mount);
  const axis = up && axisAlong(up, NEAR_AXIS);
  return axis === 'z' ? undefined : axis;
}

const isRigAsStated = (hypothesis: FaultHypothesis): boolean => Object.keys(hypothesis).length === 0;

const isOfImu = ({ imuAxes, gyroScale }: FaultHypothesis): boolean => imuAxes !== undefined || gyroScale !== undefined;

function isAlike(test: ConsistencyTest, a: FaultHypothesis, b: FaultHypothesis): boolean {
  if (a.misreading || b.misreading) {
    const ratio = (a.misreading?.factor ?? NaN) / (b.misreading?.factor ?? NaN);
    return a.misreading?.kind === b.misreading?.kind && Math.abs(ratio - 1) < ALIKE.share;
  }
  if (isOfImu(a) || isOfImu(b) || a.leverSigma || b.leverSigma) return JSON.stringify(a) === JSON.stringify(b);
  const [first, second] = [a, b].map(({ mount = test.mount }) => mount);
  // Of a frame that only rolls, nothing but the line of its x axis matters.
  if (typeOf(test.config).egoMotion?.always)
    return Math.abs(dot(column(first.R, 0), column(second.R, 0))) > Math.cos(ALIKE.radians);
  return radiansBetween(first.R, second.R) < ALIKE.radians;
}

/** The factor of a mild misreading that fits this test best. */
function fitFactor(test: ConsistencyTest, kind: number, start: number, steps: number[]): FaultHypothesis {
  const misfitOf = (factor: number): number => test.misfit({ misreading: { kind, factor } });
  const factor = steps.reduce(
    (best, step) => [best * step, best / step].find((each) => misfitOf(each) < misfitOf(best)) ?? best,
    start,
  );
  return { misreading: { kind, factor } };
}

/** What the fault search has found, as a rival: a turned IMU is one with its axes in another order. */
function foundBy(test: ConsistencyTest, fault?: RigFault): FaultHypothesis[] {
  if (!fault?.blames || fault.hypothesis.gyroScale) return [];
  const { mount } = fault.hypothesis;
  if (!mount) return [fault.hypothesis];
  if (fault.blames === 'sensor') return [{ mount: { R: mount.R, p: mount.p } }];
  const turn = { R: mulTransposed(mount.R, test.mount.R), p: mount.p };
  const square = QUARTER_TURNS.find((R) => radiansBetween(R, turn.R) < ALIKE.radians);
  return square ? [{ imuAxes: { gyro: transpose(square), accel: transpose(square) } }] : [];
}

function rivalsOf(test: ConsistencyTest, fault?: RigFault): FaultHypothesis[] {
  const { mount } = test;
  const turns = QUARTER_TURNS.flatMap((R) => [mul(mount.R, R), mul(R, mount.R)]);
  const mounts = [invert(mount), ...turns.map((R) => ({ R, p: mount.p }))];
  const ownMistakes = [
    ...mounts
      .toSorted((a, b) => radiansBetween(a.R, mount.R) - radiansBetween(b.R, mount.R))
      .map((each) => ({ mount: each })),
    ...test.misreadings.flatMap(({ factors, isMild }, kind): FaultHypothesis[] =>
      isMild
        ? [fitFactor(test, kind, 1, [1.4, 1.4, 1.2, 1.1, 1.05])]
        : factors.map((factor) => ({ misreading: { kind, factor } })),
    ),
  ];
  const found = foundBy(test, fault);
  // A known unit is exact, so it goes before a factor that was fitted. A mount that was fitted goes before a square one.
  const all = [
    {},
    ...found.filter(({ misreading }) => !misreading),
    ...(test.isInWorld ? [] : ownMistakes),
    ...found,
    ...IMU_MISTAKES,
    ...DECOYS,
  ];
  return all.reduce<FaultHypothesis[]>(
    (kept, each) => (kept.some((other) => isAlike(test, each, other)) ? kept : [...kept, each]),
    [],
  );
}

/** The misfit of all sensors under a hypothesis about one of them, or about the IMU. */
function misfitsOf(rivals: FaultHypothesis[], test: ConsistencyTest, tests: ConsistencyTest[]): number[] {
  const peers = tests.filter((peer) => peer !== test);
  const speed = wrongSpeed(test, tests);
  const ofPeer = (peer: ConsistencyTest, rival: FaultHypothesis): number =>
    isOfImu(rival) ? Math.max(peer.misfit(rival) - AGREES, 0) : Math.max(stated[peers.indexOf(peer)] - AGREES, 0);
  const stated = peers.map((peer) => peer.misfit());
  return rivals.map((rival) => {
    if (!test.allows(rival.mount ?? test.mount, rival.imuAxes)) return Infinity;
    // At a steady speed, only another sensor's speed shows a wrong scale.
    const againstSpeed = speed && !isAlike(test, rival, speed) ? FITS : 0;
    return peers.reduce((sum, peer) => sum + ofPeer(peer, rival), test.misfit(rival) + againstSpeed);
  });
}

/** Whether the only rival that is left is a repair, and has had enough proof. */
function isProven(
  search: RepairSearch,
  test: ConsistencyTest,
  now: number,
  { fault, trusted = 0 }: SensorHistory,
): boolean {
  const [{ misreading, mount, imuAxes }] = search.rivals;
  // A mistake in the rig shows from the start, and explains every disagreement. So a repair must outlast the searches
  // that failed, and the time in which the sensor did well without it.
  const isGross = !misreading || !test.misreadings[misreading.kind].isMild;
  const doubt = Math.max(search.pause, isGross ? Math.min(trusted, LONGEST_DOUBT) : 0);
  if (search.run < RUN.settling || now - search.since < doubt) return false;
  if (!misreading) return (mount ?? imuAxes ?? wrongUp(test, test.mount)) !== undefined;
  const { factors, isMild } = test.misreadings[misreading.kind];
  const isSteady = now - search.since > STEADY_SECONDS;
  if (isMild) return isSteady && Math.abs(Math.log(misreading.factor)) > Math.log(LEAST_FACTOR);
  // Wheels that spin fit a scale too, and a false turn fits any large factor. The fault search has ruled those out.
  return (
    misreading.factor < 0 ||
    (fault?.hypothesis.misreading?.kind === misreading.kind && (isSteady || factors.includes(misreading.factor)))
  );
}

/** Drops the rivals that this test refutes. False if the search has failed. */
function narrow(search: RepairSearch, test: ConsistencyTest, tests: ConsistencyTest[]): boolean {
  const rivals = search.rivals.map((rival) => {
    const { kind = -1, factor = 1 } = rival.misreading ?? {};
    return kind >= 0 && test.misreadings[kind].isMild ? fitFactor(test, kind, factor, [1.04, 1.02, 1.01]) : rival;
  });
  const misfits = misfitsOf(rivals, test, tests);
  const best = Math.min(...misfits);
  search.run = best < MENDED ? Math.max(search.run, 0) + 1 : Math.min(search.run, 0) - 1;
  if (best < MENDED) search.rivals = rivals.filter((_, k) => !test.beats(best, misfits[k]));
  // The user may have mended the sensor itself.
  if (search.isSettled && test.beats(misfitsOf([{}], test, tests)[0], best)) return false;
  return search.run > -RUN.failing && (best < FITS || search.isSettled === true);
}

function open({ consistency, now }: CheckInput, tests: ConsistencyTest[]): void {
  const faultOf = ({ sensor }: ConsistencyTest): RigFault | undefined => consistency.histories[sensor].fault;
  const suspects = tests.filter((test) => now <= consistency.histories[test.sensor].suspectUntil);
  const urgencies = suspects.map((test) =>
    faultOf(test)?.blames ? 1e9 : wrongUp(test, test.mount) ? FITS + test.misfit() : test.misfit(),
  );
  const test = suspects[urgencies.indexOf(Math.max(...urgencies))] as ConsistencyTest | undefined;
  if (!test || Math.max(...urgencies) < AGREES || faultOf(test)?.hypothesis.gyroScale) return;
  const { pause: last = 0, nextAt = now } = consistency.repair ?? {};
  const [rivals, pause] = [rivalsOf(test, faultOf(test)), now - nextAt > PACE.longestPause ? 0 : last];
  consistency.repair = {
    sensor: test.sensor,
    rivals,
    since: now,
    nextAt: now,
    run: 0,
    pause,
    opener: faultOf(test)?.blames,
  };
}

export function searchForRepair(input: CheckInput, tests: ConsistencyTest[]): void {
  const { consistency, now } = input;
  const before = consistency.repair;
  // A fault that has just been found may be none of the rivals.
  const hasNews = before && !before.isSettled && before.opener !== consistency.histories[before.sensor].fault?.blames;
  if (before && now < before.nextAt && !hasNews) return;
  if (!before?.rivals.length || hasNews) open(input, tests);
  const search = consistency.repair;
  const test = tests.find(({ sensor }) => sensor === search?.sensor);
  if (!search?.rivals.length) return;
  const history = consistency.histories[search.sensor];
  search.opener = history.fault?.blames;
  if (!test) return void (search.rivals = search.isSettled ? search.rivals : []);
  search.nextAt = now + (now - search.since < PACE.brisk ? 0 : PACE.slow);
  const isAlive = narrow(search, test, tests);
  // A doubted lever fits wherever the rig's mount does.
  const hasDouble = isRigAsStated(search.rivals[0]) && search.rivals.some(({ leverSigma }) => leverSigma);
  const isAlone = isAlive && search.rivals.length - Number(hasDouble) === 1;
  search.isSettled = isAlone && (search.isSettled === true || isProven(search, test, now, history));
  if (search.isSettled) search.up = wrongUp(test, search.rivals[0].mount ?? test.mount) ?? search.up;
  const [{ misreading, mount, imuAxes }] = search.rivals;
  const isFruitless =
    isAlone &&
    !search.isSettled &&
    search.run >= RUN.settling &&
    !(misreading ?? mount ?? imuAxes ?? wrongUp(test, test.mount));
  if (search.isSettled || (isAlive && !isFruitless && now - search.since < PACE.longest)) return;
  Object.assign(search, {
    rivals: [],
    nextAt: now + search.pause,
    pause: Math.min(2 * search.pause + 1, PACE.longestPause),
  });
}
