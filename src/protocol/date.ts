/**
 * The date, in milliseconds since 1970. It is for what is shown, stored or compared between machines. It can be set
 * back or forward at any time, so timers and durations go by performance.now().
 */
export const dateNow = (): number => Date.now();
