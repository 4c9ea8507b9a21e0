// The paper's sections 6.3 and 6.4, and its open question of how to weigh sensors.
import type { Kind } from '../robots.js';
import { cpuCell, errorCell, type Experiment, isConsistent, meanOf, neesCell, short } from './findings.js';
import type { Trial } from './lab.js';
import type { Drive } from './trial.js';

const ALL: Kind[] = ['camera', 'gnss', 'wheel', 'lidar'];
const ALONE = ALL.map((kind) => [kind]);
const COMBINATIONS: Kind[][] = [...ALONE, ['camera', 'gnss'], ['camera', 'wheel'], ['camera', 'lidar'], ALL];
const ROVER: Drive = { kinds: ALL, trajectory: 'rover', seconds: 30 };

const using = (kinds: Kind[], drive = ROVER): Trial => ({
  drive,
  without: ALL.filter((kind) => !kinds.includes(kind)),
});

export const combinations: Experiment = {
  title: 'The eight combinations of sensors',
  trials: COMBINATIONS.map((kinds) => using(kinds)),
  findings(resultsOf) {
    const results = COMBINATIONS.map((kinds) => resultsOf(using(kinds)));
    const errors = results.map((each) => meanOf(each, 'positionRmse'));
    return {
      tables: [
        [
          ['sensors', 'deg / m', 'NEES', 'CPU, s'],
          ...results.map((each, k) => [COMBINATIONS[k].join(', '), errorCell(each), neesCell(each), cpuCell(each)]),
        ],
      ],
      claims: [
        ['mean NEES is under 4 for every combination', results.every(isConsistent)],
        ['all sensors together give the least position error', errors.at(-1) === Math.min(...errors)],
      ],
    };
  },
};

const WAREHOUSE: Drive = { kinds: ALL, trajectory: 'warehouse', seconds: 30 };
const IN_TURN: Drive = {
  ...WAREHOUSE,
  faults: Object.fromEntries(ALL.map((kind, k) => [kind, { outages: [[4 + 6 * k, 9 + 6 * k]] }])),
};
const SURVIVORS = [...ALONE, ALL];

export const outages: Experiment = {
  title: 'An outage of 5 s of each sensor in turn',
  trials: SURVIVORS.flatMap((kinds) => [using(kinds, WAREHOUSE), using(kinds, IN_TURN)]),
  findings(resultsOf) {
    const results = SURVIVORS.map((kinds) => [WAREHOUSE, IN_TURN].map((drive) => resultsOf(using(kinds, drive))));
    const [whole, broken] = results[results.length - 1];
    return {
      tables: [
        [
          ['sensors', 'no outage: deg / m', 'with outages: deg / m', 'NEES'],
          ...results.map(([a, b], k) => [SURVIVORS[k].join(', '), errorCell(a), errorCell(b), neesCell(b)]),
        ],
      ],
      claims: [
        ['through the outages, mean NEES is under 4', results.every(([, each]) => isConsistent(each))],
        [
          'with all sensors the error less than doubles',
          meanOf(broken, 'positionRmse') < 2 * meanOf(whole, 'positionRmse'),
        ],
      ],
    };
  },
};

/** The rig, and the sensor or kind in it that is five times as noisy as it states. */
const UNDERSTATED: [Kind[], string][] = [
  [['wheel', 'gnss'], 'gnss0'],
  [['wheel', 'gnss'], 'gnss'],
  [['wheel', 'gnss'], 'wheel'],
  [['camera'], 'camera1'],
  [['camera', 'wheel', 'gnss'], 'camera'],
  [['lidar'], 'lidar1'],
  [['lidar', 'wheel', 'gnss'], 'lidar'],
];

function noisy([kinds, culprit]: [Kind[], string]): Trial[] {
  const drive = { ...ROVER, kinds, faults: { [culprit]: { noiseScale: 5 } } };
  return [{ drive, without: [culprit] }, { drive, adaptive: false }, { drive }];
}

const trusting = (kinds: Kind[]): Trial => ({ ...using(kinds), adaptive: false });
const CORRECT = [...ALONE, ALL];

export const weights: Experiment = {
  title: 'A sensor five times as noisy as stated',
  trials: [...UNDERSTATED.flatMap(noisy), ...CORRECT.flatMap((kinds) => [using(kinds), trusting(kinds)])],
  findings(resultsOf) {
    const errorOf = (trial: Trial): number => meanOf(resultsOf(trial), 'positionRmse');
    const rows = UNDERSTATED.map((each) => [
      each[0].join(', '),
      each[1],
      ...noisy(each).flatMap((trial, k) => [short(errorOf(trial), 3), ...(k > 0 ? [neesCell(resultsOf(trial))] : [])]),
      short(meanOf(resultsOf(noisy(each)[2]), 'noiseScale')),
    ]);
    return {
      tables: [
        [['sensors', 'too noisy', 'without it, m', 'as stated, m', 'NEES', 'adapted, m', 'NEES', 'factor'], ...rows],
        [
          ['correct rig', 'as stated, m', 'adapted, m'],
          ...CORRECT.map((kinds) => [
            kinds.join(', '),
            short(errorOf(trusting(kinds)), 4),
            short(errorOf(using(kinds)), 4),
          ]),
        ],
      ],
      claims: [
        [
          'the error is at most 20% above that without the sensor',
          UNDERSTATED.map(noisy).every(([without, , adapted]) => errorOf(adapted) <= 1.2 * errorOf(without)),
        ],
        [
          'correct rigs lose under 1%',
          CORRECT.every((kinds) => errorOf(using(kinds)) < 1.01 * errorOf(trusting(kinds))),
        ],
      ],
    };
  },
};
