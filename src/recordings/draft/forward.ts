// Which way the IMU faces, by the accelerations that the wheels imply.
import { group, mean as average, sum } from 'd3-array';
import { apply, type Mat3 } from '../../math/mat3.js';
import { mean } from '../../math/vec3.js';
import type { PlanarSample } from './motion.js';
import type { ImuSample } from './survey.js';

/** In standard errors of a correlation. Slopes and bumps keep the correlation itself low. */
const LEAST_EVIDENCE = 2.5;
/** Of the IMU's accelerations to the wheels'. Beyond it, the wheels report some other motion. */
const GAIN = { least: 0.4, most: 2.5 };
const FEWEST_SECONDS = 10;
const QUARTER = Math.PI / 2;

type Planar = [number, number];

/** Means over one second: the IMU's level acceleration, and the wheels' from their changes of speed and from turning. */
interface Second {
  felt: Planar;
  speeding: Planar;
  turning: Planar;
  /** The product of the two turn rates. */
  agreement: number;
}

function secondsOf(R_level_imu: Mat3, samples: ImuSample[], twists: PlanarSample[]): Second[] {
  const felt = group(samples, ({ t }) => Math.floor(t));
  return [...group(twists, ({ t }) => Math.floor(t))].flatMap(([second, driven]): Second[] => {
    const [first, last, within] = [driven[0], driven[driven.length - 1], felt.get(second)];
    const span = last.t - first.t;
    if (!within || span < 0.5) return [];
    const [x, y] = apply(R_level_imu, mean(within.map(({ accel }) => accel)));
    const rate = apply(R_level_imu, mean(within.map(({ gyro }) => gyro)))[2];
    const [ahead, left] = [average(driven, ({ v }) => v) ?? 0, average(driven, ({ sideways }) => sideways) ?? 0];
    const speeding: Planar = [(last.v - first.v) / span, ((last.sideways ?? 0) - (first.sideways ?? 0)) / span];
    return [
      {
        felt: [x, y],
        speeding,
        turning: [-left * rate, ahead * rate],
        agreement: rate * (average(driven, ({ w }) => w) ?? 0),
      },
    ];
  });
}

/** Without their mean, which holds the bias and the tilt. */
function centred(vectors: Planar[]): Planar[] {
  const [x, y] = [0, 1].map((axis) => average(vectors, (vector) => vector[axis]) ?? 0);
  return vectors.map((vector) => [vector[0] - x, vector[1] - y]);
}

/** The quarter turns that lay `implied` over `felt`, and the ratio of their sizes. Nothing if chance may explain it. */
function fit(felt: Planar[], implied: Planar[]): { quarters: number; gain: number } | undefined {
  const cos = sum(felt, ([x, y], i) => x * implied[i][0] + y * implied[i][1]);
  const sin = sum(felt, ([x, y], i) => y * implied[i][0] - x * implied[i][1]);
  const [feltSquares, impliedSquares] = [felt, implied].map((all) => sum(all, ([x, y]) => x * x + y * y));
  const shared = Math.max(Math.abs(cos), Math.abs(sin));
  const evidence = (shared / Math.sqrt(feltSquares * impliedSquares)) * Math.sqrt(felt.length);
  if (!(evidence > LEAST_EVIDENCE)) return undefined;
  return { quarters: (Math.round(Math.atan2(sin, cos) / QUARTER) + 4) % 4, gain: shared / impliedSquares };
}

/** The body's yaw in the levelled IMU's axes, in whole quarter turns, or why the data gives none. */
export function findForward(
  R_level_imu: Mat3,
  samples: ImuSample[],
  twists: PlanarSample[],
): number | 'unseen' | 'contradictory' {
  const seconds = secondsOf(R_level_imu, samples, twists);
  if (seconds.length < FEWEST_SECONDS) return 'unseen';
  const [felt, speeding, turning] = (['felt', 'speeding', 'turning'] as const).map((key) =>
    centred(seconds.map((second) => second[key])),
  );
  const both = speeding.map(([x, y], i): Planar => [x + turning[i][0], y + turning[i][1]]);
  // If the wheels turn against the gyro, either may have the wrong sign, which in turns looks like driving backwards.
  const isOpposed = sum(seconds, ({ agreement }) => agreement) < 0;
  const fits = (isOpposed ? [speeding] : [both, speeding, turning]).flatMap((implied) => fit(felt, implied) ?? []);
  if (fits.length === 0) return 'unseen';
  const [{ quarters, gain }] = fits;
  const isConsistent = fits.every((other) => other.quarters === quarters) && gain > GAIN.least && gain < GAIN.most;
  return isConsistent ? quarters * QUARTER : 'contradictory';
}
