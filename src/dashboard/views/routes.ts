const ROBOTS = '#/robots/';

export const FLEET_HASH = '#/';

/** An id needs no escaping in a URL. */
export const hashOf = (id: string): string => ROBOTS + id;

export const robotIn = (hash: string): string | undefined =>
  (hash.startsWith(ROBOTS) && hash.slice(ROBOTS.length)) || undefined;
