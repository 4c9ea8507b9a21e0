// From a receiver's times to seconds since 1970 in UTC.
export const DAY = 86_400;

export interface Clock {
  /** Seconds since midnight. */
  ofDay: number;
  /** The whole stamp, if a sentence gave the date. */
  dated?: number;
}

/** The stamp with that time of day that lies nearest to another. */
const nearest = (ofDay: number, to: number): number => ofDay + DAY * Math.round((to - ofDay) / DAY);

/** An epoch without a date goes on from the one before, unless it is nearer to the next dated one, as after a pause of days. */
export function stampsOf(clocks: Clock[]): number[] {
  const ahead: (number | undefined)[] = clocks.map(({ dated }) => dated);
  for (let i = ahead.length - 2; i >= 0; i--) ahead[i] ??= ahead[i + 1];
  let [last, lastDated]: (number | undefined)[] = [];
  return clocks.map(({ ofDay, dated }, i) => {
    const gapTo = (stamp?: number): number =>
      stamp === undefined ? Infinity : Math.abs(nearest(ofDay, stamp) - stamp);
    lastDated = dated ?? lastDated;
    last = dated ?? nearest(ofDay, (gapTo(ahead[i]) < gapTo(lastDated) ? ahead[i] : last) ?? ofDay);
    return last;
  });
}

const GPS_EPOCH = Date.UTC(1980, 0, 6) / 1000;

/** The months at whose start UTC had taken one more leap second since then. */
const LEAPS =
  '1981-07 1982-07 1983-07 1985-07 1988-01 1990-01 1991-01 1992-07 1993-07 1994-07 1996-01 1997-07 1999-01 2006-01 2009-01 2012-07 2015-07 2017-01'
    .split(' ')
    .map((month) => Date.parse(month) / 1000);

export const fromWeek = (week: number, seconds: number): number => GPS_EPOCH + 7 * DAY * week + seconds;

/** GPS time has no leap seconds. */
export const fromGpsTime = (seconds: number): number =>
  seconds - LEAPS.filter((leap, i) => seconds - i - 1 >= leap).length;
