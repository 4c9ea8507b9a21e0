// Which rows of a long list are in the page, and how the list keeps its place and its focus.
import type { RefObject } from 'preact';
import { useLayoutEffect, useReducer, useRef } from 'preact/hooks';

const SPARE_ROWS = 6;
/** As in the style sheet. */
const TALL_ROWS = matchMedia('(pointer: coarse), (width < 640px)');
const ROW_PIXELS = { usual: 36, tall: 44 };

interface ListWindow {
  scroller: RefObject<HTMLDivElement | null>;
  onScroll: () => void;
  first: number;
  end: number;
  rowPixels: number;
}

/** How far most of the rows in view have moved. One that has left them, as by a new status, does not count. */
function shiftOf(before: string[], after: string[], first: number, rows: number): number {
  const shifts = before
    .slice(first, first + rows)
    .flatMap((id, i) => (after.includes(id) ? after.indexOf(id) - first - i : []));
  return shifts.sort((a, b) => a - b).at(shifts.length >> 1) ?? 0;
}

/**
 * @param ids of all rows, in order. A row's link has its id in `data-name`.
 * @param arrangement the list goes to its top when this changes
 * @param opened the row whose own page hides the list meanwhile
 */
export function useListWindow(ids: string[], arrangement: string, opened?: string): ListWindow {
  const scroller = useRef<HTMLDivElement>(null);
  const [, render] = useReducer<number, void>((renders) => renders + 1, 0);
  // A hidden element tells no scroll position, so the list keeps its own.
  const { current: kept } = useRef({ ids, arrangement, opened, top: 0, height: innerHeight });
  const rowPixels = TALL_ROWS.matches ? ROW_PIXELS.tall : ROW_PIXELS.usual;
  const rows = Math.ceil(kept.height / rowPixels);
  const topRowOf = (top: number): number => Math.floor(top / rowPixels);

  const isShown = opened === undefined;
  const scrolled = (isShown && kept.opened === undefined ? scroller.current?.scrollTop : undefined) ?? kept.top;
  let top = scrolled;
  if (arrangement !== kept.arrangement) top = 0;
  // At its top, the list shows what has become urgent. Further down, it stays with the rows that are being read.
  else if (top > 0) top += rowPixels * shiftOf(kept.ids, ids, topRowOf(top), rows);
  top = Math.max(0, Math.min(top, (ids.length + 1) * rowPixels - kept.height + 1));

  const { activeElement } = document;
  const focused = scroller.current?.contains(activeElement) ? activeElement?.getAttribute('data-name') : undefined;
  useLayoutEffect(() => {
    const list = scroller.current;
    const wanted = kept.opened ?? focused;
    if (isShown && list) {
      if (top !== scrolled || kept.opened !== undefined) list.scrollTop = top;
      // A row loses the focus when it is hidden, and when it is moved.
      if (wanted && !document.activeElement?.closest('.fleet, .top-bar')) {
        const link = list.querySelector<HTMLElement>(`[data-name="${CSS.escape(wanted)}"]`);
        (link ?? list).focus({ preventScroll: true });
      }
    }
    Object.assign(kept, { ids, arrangement, opened, top, height: list?.clientHeight || kept.height });
  });

  const onScroll = (): void => {
    const list = scroller.current;
    if (!list?.clientHeight) return;
    if (topRowOf(list.scrollTop) !== topRowOf(kept.top)) render();
    kept.top = list.scrollTop;
  };
  const first = Math.max(0, topRowOf(top) - SPARE_ROWS);
  return { scroller, onScroll, first, end: Math.min(topRowOf(top) + rows + SPARE_ROWS, ids.length), rowPixels };
}
