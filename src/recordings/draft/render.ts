// A draft as commented YAML.
import { toYaml, wrapComment } from '../../protocol/to-yaml.js';
import type { Draft, Field, SensorDraft } from './sensor-draft.js';

const commentLines = (text: string): string[] => wrapComment(text).map((line) => `#${line}`);

/** Without the noise of arithmetic, such as 6e-17 for 0. */
const rounded = (value: unknown): unknown =>
  Array.isArray(value) ? value.map(rounded) : Number((value as number).toFixed(12)) + 0;

const escaped = (text: string): string =>
  JSON.stringify(text).replace(/[^ -~]/g, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`);

function keyLines(key: string, value: unknown): string[] {
  if (typeof value === 'string' && /[^ -~]/.test(value)) return [`${key}: ${escaped(value)}`];
  const isComputed = ['T_imu_sensor', 'T_imu_body', 'intrinsics', 'distortion'].includes(key);
  return toYaml({ [key]: isComputed ? rounded(value) : value })
    .trimEnd()
    .split('\n');
}

const indent = (line: string): string => `  ${line}`;

const fieldLines = (key: string, { value, comment, isGuess }: Field): string[] => [
  ...(comment ? commentLines(isGuess ? `GUESS: ${comment}` : comment) : []),
  ...keyLines(key, value),
];

function sensorLines(sensor: SensorDraft): string[] {
  const body = Object.entries(sensor.config()).flatMap(([key, value]) =>
    fieldLines(key, { ...sensor.fields.get(key), value }),
  );
  const lines = [toYaml({ [sensor.name]: 0 }).replace(/ 0\n$/, ''), ...body.map(indent)];
  if (sensor.leftOut === undefined) return lines;
  return [...commentLines(`LEFT OUT: ${sensor.leftOut}`), ...lines.map((line) => `# ${line}`)];
}

export const renderDraft = ({ outline, sensors }: Draft, sources: string[]): string =>
  [
    ...commentLines(`A rig drafted by mins rig from ${sources.join(', ')}.`),
    "# T_imu_sensor maps points in the sensor's frame into the IMU's: its last column is where the sensor is.",
    ...(outline.size > 0 ? ['', ...[...outline].flatMap(([key, field]) => fieldLines(key, field))] : []),
    '',
    'sensors:',
    sensors.map((sensor) => sensorLines(sensor).map(indent).join('\n')).join('\n\n'),
    '',
  ].join('\n');
