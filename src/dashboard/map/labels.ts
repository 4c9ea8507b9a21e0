import { TONES } from '../data/condition.js';
import { isInView } from './paint.js';
import type { Palette } from './palette.js';
import type { Sprite } from './sprites.js';
import type { Viewport } from './viewport.js';

const MOST_LABELS = 40;
const [OFFSET, HEIGHT, PADDING] = [14, 17, 4];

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
  const taken: { left: number; right: number; v: number }[] = [];
  pen.font = `500 12px ${palette.font}`;
  pen.textBaseline = 'middle';
  for (const { robot, u, v } of lit ? [lit, ...named] : named) {
    const width = pen.measureText(robot.id).width + 2 * PADDING;
    const left = u + OFFSET + width < viewport.width ? u + OFFSET : u - OFFSET - width;
    const right = left + width;
    if (taken.some((box) => box.left < right && left < box.right && Math.abs(box.v - v) < HEIGHT)) continue;
    taken.push({ left, right, v });
    [pen.fillStyle, pen.globalAlpha] = [palette.ground, 0.8];
    pen.fillRect(left, v - HEIGHT / 2, width, HEIGHT);
    [pen.fillStyle, pen.globalAlpha] = [palette.text, 1];
    pen.fillText(robot.id, left + PADDING, v + 0.5);
  }
}
