/**
 * The date, in milliseconds since 1970. It is for what is shown, stored or compared between machines. It can be set
 * back or forward at any time, so timers and durations go by performance.now().
 */
export const dateNow = (): number => Date.now();

/** The date as part of a file's name, such as 20260131T120000000Z. Such names sort by age. */
export const dateForName = (): string => new Date(dateNow()).toISOString().replace(/[-:.]/g, '');
