// What each column holds, and what else people call it.
import type { Quantity } from './units.js';

export interface Meaning {
  quantity?: Quantity;
  /** Patterns for its other names, the most telling first. They see a name in lower case, without punctuation or unit. */
  names?: string[];
}

/** The columns of a vector. In `name` and in the patterns, @ stands for the axis. */
const vector = (name: string, { quantity, names = [] }: Meaning, axes = 'xyz'): Record<string, Meaning> =>
  Object.fromEntries(
    [...axes].map((axis) => [
      name.replace('@', axis),
      { quantity, names: names.map((each) => each.replaceAll('@', axis)) },
    ]),
  );

const GYRO = '(g|gyr|gyro|gyroscope|omega|angvel|angularrate|rotationrate|rate)';
const ACCEL = '(acc|accel|accelerometer|acceleration|linacc|linaccel)';
const FIELD = '(b|mag|magn|magnetometer|magnetic|field)';
const RECEIVER = '(gps|gnss|fix|field|position)?';
const SIGMA = '(sigma|std|stddev|sd)';
const WHEEL = '(wheel)?(v|w|vel|velocity|speed|rate|omega)?';

const side = (word: string): string[] => [`${WHEEL}${word}${WHEEL}`, `(v|w|vel|speed|omega|wheel)${word[0]}`];
const sigma = (word: string): Meaning => ({
  quantity: 'length',
  names: [`${SIGMA}(${word}|${word[0]})|${word}${SIGMA}`],
});

/**
 * Names that mostly mean something else are left to the rig: a heading or a course counts clockwise from north, and an
 * encoder counts ticks.
 */
export const MEANINGS: Record<string, Meaning | undefined> = {
  t: {
    quantity: 'time',
    names: [
      '.*headerstampsecs?',
      '.*headerstamp',
      '(stamp|time|timestamp)secs?',
      'timestamp',
      'stamp',
      'time',
      '(unix|epoch|utc|iso)(time|timestamp)?|(time|timestamp)(unix|epoch|utc|iso)|datetime',
      'sec|secs|seconds|millis|micros|nanos|elapsed|elapsedtime|secondselapsed',
      'date',
    ],
  },
  date: {},
  nanoseconds: { names: ['.*headerstampn(ano)?secs?', '(stamp|time|timestamp)?n(ano)?sec(ond)?s?'] },
  sensor: { names: ['sensor(name|id|type)|topic', 'source|device|type|kind|stream|name'] },

  ...vector('w@', { quantity: 'turnRate', names: [`(imu)?(${GYRO}@|@gyro?|wrss@)|.*angularvelocity@`] }),
  ...vector('a@', { quantity: 'acceleration', names: [`(imu)?(${ACCEL}@|@acc(el)?|arss@)`, '.*linearacceleration@'] }),
  ...vector('m@', { quantity: 'field', names: [`(imu)?(${FIELD}@|@mag)|.*magneticfield@`] }),
  ...vector('v@', { quantity: 'speed', names: ['(vel|velocity|linvel|linearvelocity)@|@vel|.*twistlinear@'] }),
  ...vector('sigma_@', { quantity: 'speed', names: [`${SIGMA}v@|v@${SIGMA}`] }),
  ...vector('@', { quantity: 'length', names: ['(t|p|pos|trans|prsr)@|@pos|.*(position|translation)@'] }),
  ...vector('q@', { names: ['(quat|rot|ori|att|qrs)@|.*(quaternion|orientation|rotation)@'] }, 'xyzw'),

  left: { quantity: 'turnRate', names: side('left') },
  right: { quantity: 'turnRate', names: side('right') },
  v: {
    quantity: 'speed',
    names: [
      '(wheel|odom|vehicle|forward|linear|lin)(v|speed|vel|velocity)',
      '.*linear(vel|velocity)?x',
      'speed|vel|velocity|linear',
    ],
  },
  w: {
    quantity: 'turnRate',
    names: [
      '(wheel|odom)?(yawrate|turnrate|omega|angular|angularspeed|angularvel|angvel|angularvelocity)|(wheel|odom)w',
      '.*angularz',
    ],
  },

  lat: { quantity: 'latitude', names: [`${RECEIVER}lat|.*latitude`] },
  lon: { quantity: 'latitude', names: [`${RECEIVER}(lon|lng|long)|.*longitude`] },
  alt: {
    quantity: 'length',
    names: [
      '(alt|altitude|height|h)(ell|ellipsoid|wgs84)|ellipsoid(al)?(alt|altitude|height)|hae',
      '(gps|gnss|fix)(alt|altitude|height)',
      `${RECEIVER}(alt|altitude)`,
      'height|elevation|ele|h',
    ],
  },
  east: { quantity: 'length', names: ['e|enue|enux'] },
  north: { quantity: 'length', names: ['n|enun|enuy'] },
  up: { quantity: 'length', names: ['u|enuu|enuz'] },
  sigma_east: sigma('east'),
  sigma_north: sigma('north'),
  sigma_up: sigma('up'),
  fix: {
    quantity: 'fixCode',
    names: [
      '(gps|gnss)?fix(type|status|quality|mode)?|hasfix',
      '(gps|gnss)?(quality|qual)|.*statusstatus',
      '(gps|gnss)?status',
    ],
  },

  id: { names: ['(feature|track|landmark|point)id'] },
  altitude: { quantity: 'length', names: ['(baro|barometer|barometric|pressure)(alt|altitude|height)', 'alt|height'] },
  pressure: { quantity: 'pressure', names: ['(baro|barometer|air|static|abs)?press(ure)?|baro|.*fluidpressure'] },
  yaw: { quantity: 'angle' },
  sigma: { quantity: 'angle', names: [`${SIGMA}yaw|yaw${SIGMA}`] },
  anchor: { names: ['(anchor|beacon)(id|name)?'] },
  range: { quantity: 'length', names: ['distance|dist'] },
  angle_min: { quantity: 'angle', names: ['minangle|startangle'] },
  angle_increment: { quantity: 'angle', names: ['angle(inc|step)|angularresolution'] },
  time_increment: { quantity: 'time' },
  r0: { quantity: 'length', names: ['ranges?0|ranges'] },
};
