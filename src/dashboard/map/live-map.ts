// A canvas that draws itself, apart from the page's rendering, and only in frames in which something has changed.
import { type Cloud, CloudLayer } from './cloud.js';
import type { FloorPlan } from './floor-plan.js';
import type { Planar } from './geometry.js';
import { type Drag, type Gestures, listenForGestures } from './gestures.js';
import { paintLabels } from './labels.js';
import { paintDraft, paintGrid, paintPast, paintPaths, paintRobots } from './paint.js';
import { currentPalette } from './palette.js';
import { boundsOf, type Cast, type Sprite, spritesOf } from './sprites.js';
import { type Aim, Viewport } from './viewport.js';

export interface Scene extends Cast {
  /** When it changes, the map shows another place, and fits itself anew. */
  subject: unknown;
  plan?: FloorPlan;
  cloud?: Cloud;
  /** The id of a robot to pick out. */
  lit?: string;
  onPick?: (id: string) => void;
  /** A pose that the user is setting. */
  draft?: Planar;
  /** While there is one, a drag sets a pose in place of panning. A click alone only drafts a place. */
  placer?: Record<'onDraft' | 'onPlace', (pose: Planar) => void>;
}

/** The map keeps everything in view, or its one robot in the middle, or stays where it was put. */
export type Mode = 'fit' | 'follow' | 'free';

const EASING_MS = 150;
const PICK_PIXELS = 20;
/** A shorter drag gives no heading. */
const HEADING_PIXELS = 16;
const UNSEEN = { pixels: 0.3, radians: 0.05 };
const STILL = matchMedia('(prefers-reduced-motion: reduce)');

export class LiveMap implements Gestures {
  readonly #canvas: HTMLCanvasElement;
  readonly #viewport = new Viewport();
  readonly #cloudLayer = new CloudLayer();
  readonly #resizes: ResizeObserver;
  readonly #onView: (scale: number, mode: Mode) => void;
  #scene: Scene = { subject: undefined, robots: [] };
  #sprites: Sprite[] = [];
  #pointer?: [number, number];
  #mode: Mode = 'fit';
  #aim?: Aim;
  #isStale = true;
  /** The map holds still under a pointer that sets a pose. */
  #isHeld = false;
  #frame = 0;
  #lastFrameAt = 0;

  constructor(canvas: HTMLCanvasElement, onView: (scale: number, mode: Mode) => void) {
    [this.#canvas, this.#onView] = [canvas, onView];
    listenForGestures(canvas, this);
    this.#resizes = new ResizeObserver(([{ contentRect }]) => {
      Object.assign(this.#viewport, { width: contentRect.width, height: contentRect.height });
      this.#aim = undefined;
      this.show(this.#scene);
    });
    this.#resizes.observe(canvas);
    this.#frame = requestAnimationFrame(this.#onFrame);
  }

  close(): void {
    cancelAnimationFrame(this.#frame);
    this.#resizes.disconnect();
  }

  show(scene: Scene): void {
    // A robot's subject also changes with its first pose and with each reset, which must not undo Follow.
    if (scene.subject !== this.#scene.subject && this.#mode !== 'follow') [this.#mode, this.#aim] = ['fit', undefined];
    [this.#scene, this.#isStale] = [scene, true];
    const bounds =
      this.#mode === 'fit' && this.#viewport.width > 0 && boundsOf(scene, (scene.plan ?? scene.cloud)?.bounds);
    if (!bounds) return;
    const isFirst = !this.#aim;
    this.#aim = this.#viewport.fit(bounds, this.#aim);
    if (isFirst) this.#viewport.approach(this.#aim, 1);
  }

  fit(): void {
    [this.#mode, this.#aim] = ['fit', undefined];
    this.show(this.#scene);
  }

  follow(): void {
    this.#steer('follow');
  }

  pan(du: number, dv: number): void {
    this.#viewport.pan(du, dv);
    this.#steer('free');
  }

  zoom(factor: number, u?: number, v?: number): void {
    this.#viewport.zoom(factor, u, v);
    this.#steer(this.#mode === 'follow' ? 'follow' : 'free');
  }

  tap(u: number, v: number): void {
    const sprite = this.#spriteAt([u, v]);
    if (sprite) this.#scene.onPick?.(sprite.robot.id);
  }

  hover(place?: [number, number]): void {
    [this.#pointer, this.#isStale] = [place, true];
  }

  press(u: number, v: number): Drag | undefined {
    if (!this.#scene.placer) return undefined;
    const [x, y] = this.#viewport.toWorld(u, v);
    let [yaw, hasHeading] = [this.#scene.draft?.yaw ?? 0, false];
    const move = (u: number, v: number): void => {
      const [toX, toY] = this.#viewport.toWorld(u, v);
      hasHeading = Math.hypot(toX - x, toY - y) * this.#viewport.scale >= HEADING_PIXELS;
      if (hasHeading) yaw = Math.atan2(toY - y, toX - x);
      // The placer is gone if the user has cancelled since.
      this.#scene.placer?.onDraft({ x, y, yaw });
    };
    const end = (isCompleted: boolean): void => {
      this.#isHeld = false;
      if (isCompleted && hasHeading) this.#scene.placer?.onPlace({ x, y, yaw });
    };
    this.#isHeld = true;
    move(u, v);
    return { move, end };
  }

  #steer(mode: Mode): void {
    [this.#mode, this.#aim, this.#pointer, this.#isStale] = [mode, undefined, undefined, true];
  }

  #spriteAt([u, v]: [number, number]): Sprite | undefined {
    const distance = (sprite: Sprite): number => Math.hypot(sprite.u - u, sprite.v - v);
    return this.#sprites
      .filter((sprite) => distance(sprite) < PICK_PIXELS)
      .sort((a, b) => distance(a) - distance(b))[0];
  }

  readonly #onFrame = (frameAt: number): void => {
    this.#frame = requestAnimationFrame(this.#onFrame);
    const [viewport, aim, elapsed] = [this.#viewport, this.#aim, frameAt - this.#lastFrameAt];
    this.#lastFrameAt = frameAt;
    if (viewport.width === 0 || viewport.height === 0) return;

    const now = STILL.matches ? Infinity : frameAt;
    const isEasing =
      aim && !this.#isHeld && (aim.x !== viewport.x || aim.y !== viewport.y || aim.scale !== viewport.scale);
    if (isEasing) viewport.approach(aim, STILL.matches ? 1 : 1 - Math.exp(-elapsed / EASING_MS));
    const isGliding = this.#scene.robots.some((robot) => robot.shownAt(now) !== robot.fix);
    if (isEasing || this.#isStale || (isGliding && this.#hasMoved(now))) this.#paint(now);
    this.#isStale = false;
  };

  /** Seen from afar, robots creep, and most frames would look like the one before. */
  #hasMoved(now: number): boolean {
    return spritesOf(this.#scene, this.#viewport, now).some(({ u, v, heading }, i) => {
      const last = this.#sprites.at(i);
      return (
        !last || Math.hypot(u - last.u, v - last.v) > UNSEEN.pixels || Math.abs(heading - last.heading) > UNSEEN.radians
      );
    });
  }

  #paint(now: number): void {
    const [canvas, viewport, scene, palette] = [this.#canvas, this.#viewport, this.#scene, currentPalette()];
    const [width, height] = [viewport.width, viewport.height].map((size) => Math.ceil(size * devicePixelRatio));
    if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
    const pen = canvas.getContext('2d', { alpha: false });
    if (!pen) return;
    pen.setTransform(width / viewport.width, 0, 0, height / viewport.height, 0, 0);

    const followed = this.#mode === 'follow' && !scene.placer && (scene.past ?? scene.robots.at(0)?.shownAt(now));
    if (followed) [viewport.x, viewport.y] = [followed.x, followed.y];
    const sprites = (this.#sprites = spritesOf(scene, viewport, now));
    const hovered = scene.onPick && this.#pointer && this.#spriteAt(this.#pointer);
    const lit = hovered ?? sprites.find(({ robot }) => robot.id === scene.lit);
    canvas.classList.toggle('picking', hovered !== undefined);
    canvas.classList.toggle('placing', scene.placer !== undefined);
    paintGrid(pen, viewport, palette);
    scene.plan?.paint(pen, viewport, palette);
    if (scene.cloud) this.#cloudLayer.paint(pen, scene.cloud, viewport);
    paintPaths(pen, scene, viewport, palette);
    paintRobots(pen, sprites, viewport, palette, lit);
    if (!scene.isOwnFrame) paintLabels(pen, sprites, viewport, palette, lit);
    paintPast(pen, scene, viewport, palette);
    if (scene.draft) paintDraft(pen, scene.draft, viewport, palette);
    this.#onView(viewport.scale, this.#mode);
  }
}
