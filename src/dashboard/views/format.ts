export const NONE = '–';

/** About three digits, without an exponent. */
export function figure(value: number): string {
  const size = Math.abs(value);
  return value.toFixed(size >= 99.95 ? 0 : size >= 9.995 ? 1 : 2);
}

/** Without the sign of a zero. */
export const fixed = (value: number, digits: number): string => value.toFixed(digits).replace(/^-(?=[0.]*$)/, '');

export function length(metres: number): string {
  if (metres >= 999_500) return '>999 km';
  if (metres >= 999.5) return `${figure(metres / 1000)} km`;
  if (metres >= 0.995) return `${metres.toFixed(metres >= 9.95 ? 0 : 1)} m`;
  return metres >= 0.0095 ? `${(metres * 100).toFixed(0)} cm` : `${(metres * 1000).toFixed(0)} mm`;
}

export function duration(seconds: number): string {
  const size = Math.abs(seconds);
  if (size < 0.9995) return `${fixed(seconds * 1000, 0)} ms`;
  if (size < 90) return `${seconds.toFixed(size < 9.95 ? 1 : 0)} s`;
  return size < 5400 ? `${(seconds / 60).toFixed(0)} min` : `${figure(seconds / 3600)} h`;
}

export const count = (value: number): string => value.toLocaleString('en');

export const DEGREES = 180 / Math.PI;

/** From the page's clock, in milliseconds. It goes by the present, since that clock stops while a computer sleeps. */
export const dateOf = (at: number): number => Date.now() - performance.now() + at;

export const timeOfDay = (at: number): string => new Date(dateOf(at)).toTimeString().slice(0, 8);

const DAY = new Intl.DateTimeFormat('en-GB', { day: 'numeric', month: 'short' });

/** A date in the browser's time zone, with its day unless that is today. */
export function clockTime(time: number): string {
  const date = new Date(time);
  const day = date.toDateString() === new Date().toDateString() ? '' : `${DAY.format(date)} `;
  return day + date.toTimeString().slice(0, 8);
}

/** As a datetime-local field has it. */
export const localDateTime = (time: number): string =>
  new Date(time - 60_000 * new Date(time).getTimezoneOffset()).toISOString().slice(0, 19);

/** `wheel_slip` and `noFix` as words. */
export const words = (name: string): string => name.replace(/_|(?<=[a-z])(?=[A-Z])/g, ' ').toLowerCase();

const isMap = (value: unknown): value is Record<string, unknown> =>
  typeof value === 'object' && value !== null && !Array.isArray(value);

const inline = (value: unknown): string =>
  Array.isArray(value) ? `[${value.map(inline).join(', ')}]` : JSON.stringify(value);

/** A patch as YAML, with a matrix's rows below each other. */
export const patchText = (patch: Record<string, unknown>, indent = ''): string =>
  Object.entries(patch)
    .map(([key, value]) => {
      const head = `${indent}${key}:`;
      if (isMap(value) && Object.keys(value).length > 0) return `${head}\n${patchText(value, `${indent}  `)}`;
      if (Array.isArray(value) && Array.isArray(value[0]))
        return [head, ...value.map((row) => `${indent}  - ${inline(row)}`)].join('\n');
      return `${head} ${inline(value)}${value === null ? ' # remove this key' : ''}`;
    })
    .join('\n');
