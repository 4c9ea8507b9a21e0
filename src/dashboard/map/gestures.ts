// Mouse, touch and keys. Places are CSS pixels in the element.
export interface Gestures {
  pan(du: number, dv: number): void;
  zoom(factor: number, u?: number, v?: number): void;
  fit(): void;
  tap(u: number, v: number): void;
  hover(place?: [number, number]): void;
  /** Asked as a press begins. If there is an answer, that gets the press, and the map does not pan. */
  press(u: number, v: number): Drag | undefined;
}

export interface Drag {
  move(u: number, v: number): void;
  /** It is not completed if a second finger or the system takes over. */
  end(isCompleted: boolean): void;
}

const TAP_PIXELS = 5;
const KEY_PIXELS = 80;
export const ZOOM_STEP = 1.6;
const PIXELS_A_LINE = 30;

const KEYS = new Map<string, (to: Gestures) => void>([
  ['ArrowLeft', (to) => to.pan(KEY_PIXELS, 0)],
  ['ArrowRight', (to) => to.pan(-KEY_PIXELS, 0)],
  ['ArrowUp', (to) => to.pan(0, KEY_PIXELS)],
  ['ArrowDown', (to) => to.pan(0, -KEY_PIXELS)],
  ['+', (to) => to.zoom(ZOOM_STEP)],
  ['=', (to) => to.zoom(ZOOM_STEP)],
  ['-', (to) => to.zoom(1 / ZOOM_STEP)],
  ['0', (to) => to.fit()],
]);

export function listenForGestures(element: HTMLElement, to: Gestures): void {
  const pointers = new Map<number, [number, number]>();
  let travel = 0;
  let drag: Drag | undefined;
  const endDrag = (isCompleted: boolean): void => {
    drag?.end(isCompleted);
    drag = undefined;
  };

  element.onpointerdown = ({ pointerId, button, offsetX, offsetY }) => {
    if (button !== 0) return;
    element.setPointerCapture(pointerId);
    pointers.set(pointerId, [offsetX, offsetY]);
    travel = pointers.size > 1 ? Infinity : 0;
    endDrag(false);
    if (pointers.size === 1) drag = to.press(offsetX, offsetY);
  };
  element.onpointermove = ({ pointerId, offsetX: u, offsetY: v }) => {
    const last = pointers.get(pointerId);
    if (!last) return to.hover([u, v]);
    pointers.set(pointerId, [u, v]);
    if (drag) return drag.move(u, v);
    const [du, dv] = [u - last[0], v - last[1]];
    travel += Math.hypot(du, dv);
    if (travel < TAP_PIXELS) return;
    to.pan(du / pointers.size, dv / pointers.size);
    if (pointers.size !== 2) return;
    const [otherU, otherV] = [...pointers].filter(([id]) => id !== pointerId)[0][1];
    const [before, after] = [Math.hypot(last[0] - otherU, last[1] - otherV), Math.hypot(u - otherU, v - otherV)];
    if (before > 0 && after > 0) to.zoom(after / before, (u + otherU) / 2, (v + otherV) / 2);
  };
  element.onpointerup = element.onpointercancel = ({ pointerId, type }) => {
    if (pointers.delete(pointerId)) endDrag(type === 'pointerup');
  };
  element.onpointerleave = () => to.hover();
  element.onclick = ({ offsetX, offsetY }) => travel < TAP_PIXELS && to.tap(offsetX, offsetY);
  element.onwheel = (event) => {
    event.preventDefault();
    const pixels = event.deltaY * (event.deltaMode === event.DOM_DELTA_PIXEL ? 1 : PIXELS_A_LINE);
    // A pinch on a touchpad comes as small turns of the wheel with Ctrl.
    to.zoom(Math.exp(-pixels / (event.ctrlKey ? 100 : 400)), event.offsetX, event.offsetY);
  };
  element.onkeydown = (event) => {
    const act = KEYS.get(event.key);
    if (!act || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    act(to);
  };
}
