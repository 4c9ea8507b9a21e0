// The units that a column may be in.

/** Each unit with its size in the packets' unit and its other spellings. The packets' own comes first. */
type Units = [name: string, size: number, ...spellings: string[]][];

const DEGREE = Math.PI / 180;
const G = 9.80665;

const QUANTITIES = {
  time: [
    ['s', 1, 'sec', 'second'],
    ['ms', 1e-3, 'msec', 'millis', 'millisec', 'millisecond'],
    ['us', 1e-6, 'usec', 'micros', 'microsec', 'microsecond'],
    ['ns', 1e-9, 'nsec', 'nanos', 'nanosec', 'nanosecond'],
  ],
  length: [
    ['m', 1, 'meter', 'metre'],
    ['cm', 0.01],
    ['mm', 0.001],
    ['km', 1000],
    ['ft', 0.3048, 'feet'],
  ],
  speed: [
    ['m/s', 1, 'mps', 'm/sec'],
    ['cm/s', 0.01],
    ['mm/s', 0.001],
    ['km/h', 1 / 3.6, 'kph', 'kmph'],
    ['mph', 0.44704],
    ['kn', 1852 / 3600, 'kt', 'knot'],
    ['ft/s', 0.3048],
  ],
  acceleration: [
    ['m/s2', 1, 'm/s/s', 'mps2', 'm/sec2'],
    ['g', G],
    ['mg', G / 1000],
    ['cm/s2', 0.01],
    ['ft/s2', 0.3048],
  ],
  angle: [
    ['rad', 1, 'radian'],
    ['deg', DEGREE, 'degree'],
  ],
  turnRate: [
    ['rad/s', 1, 'rad/sec', 'radps'],
    ['deg/s', DEGREE, 'dps', 'deg/sec', 'degrees/s', 'degps'],
    ['mrad/s', 0.001],
    ['mdps', DEGREE / 1000, 'mdeg/s'],
    ['rpm', Math.PI / 30],
    ['rev/s', 2 * Math.PI],
  ],
  latitude: [
    ['deg', 1, 'degree', 'degN', 'degE', 'dd'],
    ['rad', 1 / DEGREE, 'radian'],
    ['degE7', 1e-7, 'e7'],
  ],
  pressure: [
    ['Pa', 1, 'pascal'],
    ['hPa', 100, 'mbar', 'millibar'],
    ['kPa', 1000],
    ['bar', 1e5],
  ],
  field: [
    ['T', 1, 'tesla'],
    ['mT', 1e-3],
    ['uT', 1e-6, 'microtesla'],
    ['nT', 1e-9],
    ['gauss', 1e-4, 'G', 'Ga'],
    ['mG', 1e-7, 'mgauss', 'milligauss'],
  ],
  pixels: [['px', 1, 'pixel']],
  /** Not units, but what the numbers of a receiver's fix column mean. */
  fixCode: [
    ['nmea', 1],
    ['fixType', 1],
    ['navSatStatus', 1],
    ['rtklib', 1],
  ],
} satisfies Record<string, Units>;

export type Quantity = keyof typeof QUANTITIES;

export interface Unit {
  name: string;
  size: number;
}

/** Text without its case and punctuation. Within one quantity, "rad s^-1", "rad/s" and "rad_s" can only be the same. */
export const keyOf = (text: string): string =>
  text
    .normalize('NFKC')
    .toLowerCase()
    .replace(/(?<=[sh]\^?)[-\u2212]1/g, '')
    .replaceAll('°', 'deg')
    .replaceAll('μ', 'u')
    .replace(/[^\p{L}\d]/gu, '');

const BY_KEY = new Map(
  Object.entries<Units>(QUANTITIES).map(([quantity, units]) => [
    quantity,
    new Map(units.flatMap(([name, size, ...others]) => [name, ...others].map((each) => [keyOf(each), { name, size }]))),
  ]),
);

/** A word of some length may be in the plural. */
export function unitOf(quantity: Quantity, text: string): Unit | undefined {
  const [units, key] = [BY_KEY.get(quantity), keyOf(text)];
  return units?.get(key) ?? units?.get(key.replace(/(?<=[a-z]{4}|sec|kt)s$/, ''));
}

export const unitNames = (quantity: Quantity): string[] => QUANTITIES[quantity].map(([name]) => name);
