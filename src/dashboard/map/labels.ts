import { TONES } from '../data/condition.js';
import { isInView } from './paint.js';
import type { Palette } from './palette.js';
import type { Sprite } from './sprites.js';
import type { Viewport } from './viewport.js';

const MOST_LABELS = 40;
const [MARKER, OFFSET, HEIGHT, PADDING] = [8, 14, 17, 4];

interface Box {
  left: number;
  width: number;
  v: number;
}

/** The ids of a fleet often differ only at their end. */
const shortened = (id: string): string => (id.length > 24 ? `${id.slice(0, 11)}…${id.slice(-12)}` : id);

/** Names beside the markers: the urgent ones first, and none over another. In a crowd, only the urgent ones. */
export function paintLabels(
  pen: CanvasRenderingContext2D,
  sprites: Sprite[],
  viewport: Viewport,
  palette: Palette,
  lit?: Sprite,
): void {
  const seen = sprites.filter((sprite) => sprite !== lit && isInView(sprite, viewport, 0));
  const tones = seen.length > MOST_LABELS ? TONES.slice(0, 2) : TONES;
  const named = tones.flatMap((tone) => seen.filter((sprite) => sprite.tone === tone)).slice(0, MOST_LABELS);
  const markers = seen.length > MOST_LABELS ? named : seen;
  const taken: Box[] = markers.map(({ u, v }) => ({ left: u - MARKER, width: 2 * MARKER, v }));
  const isFree = ({ left, width, v }: Box): boolean =>
    left > 0 &&
    left + width < viewport.width &&
    !taken.some((box) => box.left < left + width && left < box.left + box.width && Math.abs(box.v - v) < HEIGHT);
  pen.font = `500 12px ${palette.font}`;
  pen.textBaseline = 'middle';
  for (const sprite of lit ? [lit, ...named] : named) {
    const { robot, u, v } = sprite;
    const text = shortened(robot.id);
    const width = pen.measureText(text).width + 2 * PADDING;
    const places = [
      { left: u + OFFSET, width, v },
      { left: u - OFFSET - width, width, v },
      { left: u - width / 2, width, v: v - OFFSET - HEIGHT / 2 },
      { left: u - width / 2, width, v: v + OFFSET + HEIGHT / 2 },
    ];
    const box = places.find(isFree) ?? (sprite === lit ? places[0] : undefined);
    if (!box) continue;
    taken.push(box);
    [pen.fillStyle, pen.globalAlpha] = [palette.ground, 0.8];
    pen.fillRect(box.left, box.v - HEIGHT / 2, width, HEIGHT);
    [pen.fillStyle, pen.globalAlpha] = [palette.text, 1];
    pen.fillText(text, box.left + PADDING, box.v + 0.5);
  }
}
