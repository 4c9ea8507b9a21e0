// The paper's sections 6.1 and 6.2: a stereo camera on a lively flight, with its window of one second.
import type { RigInput } from '#src/estimator/index.js';
import { cpuCell, errorCell, type Experiment, isConsistent, meanOf, neesCell } from './findings.js';
import type { Trial } from './lab.js';

const RATES = [4, 6, 10, 20, 30];
const FACTORS = [0.01, 0.1, 1, 10, 100];
/** The paper's method with the paper's thresholds, and ours with its defaults. */
const THRESHOLDS = { polynomial: { rotation: 7e-3, position: 3e-3 }, inertial: { rotation: 5e-4, position: 1e-3 } };
const METHODS = ['polynomial', 'inertial'] as const;
type Method = (typeof METHODS)[number];

const flight = (estimator: RigInput['estimator']): Trial => ({
  drive: { kinds: ['camera'], trajectory: 'drone', pace: 5, seconds: 15 },
  estimator: { trackWindow: 1, ...estimator },
  // Adaptive weights would make up for a missing error model.
  adaptive: false,
});

const fixed = (interpolation: Method, cloneRate: number, interpolationError = true): Trial =>
  flight({ interpolation, cloneRate, interpolationError });

function dynamic(interpolation: Method, factor: number): Trial {
  const { rotation, position } = THRESHOLDS[interpolation];
  return flight({ interpolation, cloneThreshold: { rotation: factor * rotation, position: factor * position } });
}

export const interpolation: Experiment = {
  title: 'The interpolation error model, on and off',
  trials: METHODS.flatMap((method) => RATES.flatMap((rate) => [fixed(method, rate), fixed(method, rate, false)])),
  findings: (resultsOf) => ({
    tables: METHODS.map((method) => [
      [`${method}, Hz`, 'on: deg / m', 'NEES', 'off: deg / m', 'NEES'],
      ...RATES.map((rate) => [
        String(rate),
        ...[true, false]
          .map((isOn) => resultsOf(fixed(method, rate, isOn)))
          .flatMap((results) => [errorCell(results), neesCell(results)]),
      ]),
    ]),
    claims: METHODS.map((method) => [
      `${method}: with the model, mean NEES is under 4 at every rate`,
      RATES.every((rate) => isConsistent(resultsOf(fixed(method, rate)))),
    ]),
  }),
};

const CLONINGS: [string, (method: Method) => Trial][] = [
  ...RATES.map((rate): [string, (method: Method) => Trial] => [`${rate} Hz`, (method) => fixed(method, rate)]),
  ...FACTORS.map((factor): [string, (method: Method) => Trial] => [
    `dynamic, ${factor}`,
    (method) => dynamic(method, factor),
  ]),
];

export const cloning: Experiment = {
  title: 'Dynamic cloning against fixed rates',
  trials: CLONINGS.flatMap(([, trialOf]) => METHODS.map(trialOf)),
  findings: (resultsOf) => ({
    tables: [
      [
        ['cloning', ...METHODS.flatMap((method) => [`${method}: deg / m`, 'CPU, s'])],
        ...CLONINGS.map(([label, trialOf]) => [
          label,
          ...METHODS.map((method) => resultsOf(trialOf(method))).flatMap((results) => [
            errorCell(results),
            cpuCell(results),
          ]),
        ]),
      ],
    ],
    claims: METHODS.map((method) => [
      `${method}: at a factor of 1, dynamic cloning takes less CPU than 30 Hz`,
      meanOf(resultsOf(dynamic(method, 1)), 'cpuSeconds') < meanOf(resultsOf(fixed(method, 30)), 'cpuSeconds'),
    ]),
  }),
};
