// The style sheet's colours, for what is drawn on a canvas.
const NAMES = [
  'good',
  'warn',
  'bad',
  'wait',
  'off',
  'past',
  'text',
  'muted',
  'line',
  'grid',
  'ground',
  'free',
  'occupied',
] as const;
export type Palette = Record<(typeof NAMES)[number] | 'font', string>;

const DARK = matchMedia('(prefers-color-scheme: dark)');
const known = new Map<boolean, Palette>();

/** The same object until the system changes between light and dark. */
export function currentPalette(): Palette {
  const palette = known.get(DARK.matches) ?? read();
  known.set(DARK.matches, palette);
  return palette;
}

function read(): Palette {
  const style = getComputedStyle(document.body);
  const colours = NAMES.map((name) => [name, style.getPropertyValue(`--${name}`).trim()]);
  return { ...Object.fromEntries(colours), font: style.fontFamily } as Palette;
}
