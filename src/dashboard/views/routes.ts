// The page's addresses. The fleet's holds its search, order and site, so that a reload keeps them and a link shares them.
const FLEET = '#/';
const ROBOTS = '#/robots/';

export type Query = Partial<Record<string, string>>;

/** An id needs no escaping in a URL. */
export const hashOf = (id: string): string => ROBOTS + id;

export const robotIn = (hash: string): string | undefined =>
  (hash.startsWith(ROBOTS) && hash.slice(ROBOTS.length).split('?')[0]) || undefined;

export const queryIn = (hash: string): Query => Object.fromEntries(new URLSearchParams(/\?.*/.exec(hash)?.[0]));

let lastFleetHash = FLEET;

/** The fleet as its user left it. A robot's entry in the browser's history keeps that over a reload. */
export function fleetHash(): string {
  if (robotIn(location.hash) === undefined) lastFleetHash = location.hash || FLEET;
  else if (typeof history.state === 'string') lastFleetHash = history.state;
  else history.replaceState(lastFleetHash, '');
  return lastFleetHash;
}

/** Changes the address without a new entry in the browser's history. An empty value is left out. */
export function changeQuery(change: Query): void {
  const entries = Object.entries({ ...queryIn(location.hash), ...change }).filter(([, value]) => value);
  const query = new URLSearchParams(entries as string[][]).toString();
  history.replaceState(history.state, '', (location.hash.split('?')[0] || FLEET) + (query && `?${query}`));
  dispatchEvent(new HashChangeEvent('hashchange'));
}
