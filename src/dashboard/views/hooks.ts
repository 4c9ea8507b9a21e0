import { createContext } from 'preact';
import { useContext, useEffect, useReducer, useState } from 'preact/hooks';
import { asProblem, type Problem } from '../data/api.js';
import type { Link } from '../data/link.js';

/** Figures that change more often cannot be read. */
const RENDER_MS = 500;

export const LinkContext = createContext<Link | undefined>(undefined);
export const useLink = (): Link => useContext(LinkContext) as Link;

/** Renders when the link or the address changes, and at a steady pace while the page can be seen. */
export function useLive(link: Link): void {
  const [, render] = useReducer<number, void>((renders) => renders + 1, 0);
  useEffect(() => {
    const update = (): void => render();
    const timer = setInterval(() => document.hidden || update(), RENDER_MS);
    link.onChange = update;
    addEventListener('hashchange', update);
    update();
    return () => {
      clearInterval(timer);
      removeEventListener('hashchange', update);
    };
  }, [link]);
}

export interface Polled<Value> {
  value?: Value;
  problem?: Problem;
}

/**
 * Loads anew when `key` changes, and then every `pause` milliseconds if there is one, or until it succeeds.
 * One request at a time, and none from a hidden page.
 */
export function usePolled<Value>(
  load: (() => Promise<Value>) | undefined,
  key: unknown,
  pause?: number,
): Polled<Value> {
  const [polled, setPolled] = useState<Polled<Value>>({});
  useEffect(() => {
    if (!load) return undefined;
    let [timer, isOver] = [0, false];
    const poll = async (): Promise<void> => {
      const answer: Polled<Value> | undefined = document.hidden
        ? undefined
        : await load().then(
            (value) => ({ value, problem: undefined }),
            (error) => ({ problem: asProblem(error) }),
          );
      if (isOver) return;
      if (answer) setPolled((last) => ({ ...last, ...answer }));
      if (pause !== undefined || !answer?.value) timer = setTimeout(() => void poll(), pause ?? 2000);
    };
    void poll();
    return () => {
      isOver = true;
      clearTimeout(timer);
    };
  }, [load === undefined, key, pause]);
  return polled;
}
