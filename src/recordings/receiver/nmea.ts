// NMEA 0183: the sentences with one time of day make an epoch.
import type { GGA, GGAQuality, GLL, GNS, NMEA, RMC } from 'gps';
import { quote } from '../../protocol/input-error.js';
import { fileError } from '../files.js';
import { isUbx, otherLog, startOf, UBX_FIX } from '../other-logs.js';
import { type Clock, DAY, stampsOf } from './days.js';
import type { Epoch, ReceiverLog } from './epoch.js';
import { sentencesIn } from './sentences.js';

type Fix = Epoch['fix'];

/** A receiver's own dead reckoning, and a place that was typed in or simulated, are no fix. */
const QUALITIES: Partial<Record<GGAQuality, Fix['fix']>> = {
  fix: '3d',
  'pps-fix': '3d',
  'dgps-fix': 'dgps',
  'rtk-float': 'rtkFloat',
  rtk: 'rtkFixed',
};
/** GNS has a letter for each constellation. The best first. */
const MODES: [RegExp, Fix['fix']][] = [
  [/R/, 'rtkFixed'],
  [/F/, 'rtkFloat'],
  [/D/, 'dgps'],
  [/[AP]/, '3d'],
];
const UNMEASURED = ['estimated', 'manual input', 'simulated', 'not valid'];

/** A sentence may come after the next epoch's first. */
const OPEN_EPOCHS = 4;
const RADIANS = Math.PI / 180;
const KILOMETRES_AN_HOUR = 1 / 3.6;
/** m/s. Below it, receivers leave the course out. */
const CREEPING = 0.2;

interface Gathered extends Clock, Pick<Epoch, 'velocity' | 'yaw'> {
  /** From GGA or GNS, or else from RMC or GLL, which have no height. */
  fix?: Fix;
  sigma?: number[];
  lacksGeoid?: boolean;
}

const isActive = ({ status, faa }: RMC | GLL): boolean => status === 'active' && !UNMEASURED.includes(faa ?? '');

function fixOf({ lat, lon }: GGA | GNS | RMC | GLL, fix: Fix['fix'] = 'none', alt: number | null = null): Fix {
  if (fix === 'none' || lat === null || lon === null) return { fix: 'none' };
  return alt === null ? { fix: '2d', lat, lon } : { fix, lat, lon, alt };
}

/** Its altitude is above the geoid, which lies `geoid` above the ellipsoid. */
function takeHeight(epoch: Gathered, sentence: GGA | GNS, quality: Fix['fix'] | undefined, geoid: number | null): void {
  epoch.fix = fixOf(sentence, quality, sentence.alt === null ? null : sentence.alt + (geoid ?? 0));
  epoch.lacksGeoid = geoid === null && epoch.fix.alt !== undefined;
}

function velocityOf(sentence: RMC): Epoch['velocity'] {
  if (!isActive(sentence) || sentence.speed === null) return undefined;
  const [speed, { track }] = [sentence.speed * KILOMETRES_AN_HOUR, sentence];
  if (track === null) return speed < CREEPING ? { velocity: [0, 0, null] } : undefined;
  return { velocity: [speed * Math.sin(track * RADIANS), speed * Math.cos(track * RADIANS), null] };
}

/** The library gives a sentence without a date today's. */
const hasDate = ({ raw }: NMEA): boolean => /^\$..(RMC,([^,]*,){8}\d{6},|ZDA,[^,]*,\d\d,\d\d,\d{4},)/.test(raw);

function gather(epoch: Gathered, sentence: NMEA): void {
  if ('time' in sentence && sentence.time && hasDate(sentence)) epoch.dated = sentence.time.getTime() / 1000;
  if (sentence.type === 'GGA')
    takeHeight(epoch, sentence, QUALITIES[sentence.quality ?? 'estimated'], sentence.geoidal);
  // With several constellations, further GNS sentences have no place.
  if (sentence.type === 'GNS' && (sentence.lat !== null || !epoch.fix))
    takeHeight(epoch, sentence, MODES.find(([letter]) => letter.test(sentence.mode))?.[1], sentence.sep);
  if (sentence.type === 'RMC' || sentence.type === 'GLL')
    epoch.fix ??= fixOf(sentence, isActive(sentence) ? '2d' : 'none');
  if (sentence.type === 'RMC') epoch.velocity = velocityOf(sentence);
  if (sentence.type === 'GST')
    epoch.sigma = [sentence.longitudeError, sentence.latitudeError, sentence.heightError].map((sigma) => sigma ?? 0);
  if (sentence.type === 'HDT' && Number.isFinite(sentence.heading)) epoch.yaw = (90 - sentence.heading) * RADIANS;
}

function gatherAll(sentences: Iterable<NMEA>): Gathered[] {
  const epochs: Gathered[] = [];
  for (const sentence of sentences) {
    // A heading has no time, and belongs to the latest epoch.
    const ofDay = 'time' in sentence ? ((sentence.time?.getTime() ?? NaN) % (1000 * DAY)) / 1000 : epochs.at(-1)?.ofDay;
    if (ofDay === undefined || Number.isNaN(ofDay)) continue;
    const known = epochs.slice(-OPEN_EPOCHS).find((epoch) => epoch.ofDay === ofDay);
    gather(known ?? epochs[epochs.push({ ofDay }) - 1], sentence);
  }
  return epochs;
}

const isFixed = ({ fix }: Gathered): boolean => fix !== undefined && fix.fix !== 'none';

/** Throws an InputError if the file has no fix. */
export function readNmea(file: string): ReceiverLog {
  const skipped = { count: 0, first: '' };
  const all = gatherAll(
    sentencesIn(file, (text, problem) => {
      if (skipped.count++ === 0) skipped.first = `${quote(text)} ${problem}`;
    }),
  );
  // Until its first fix, a receiver knows neither the time nor the date.
  const first = all.findIndex(isFixed);
  if (first < 0) {
    const cause =
      skipped.count > all.length
        ? `${skipped.first}. Log the receiver's output unchanged.`
        : 'Record its GGA and RMC sentences under open sky.';
    throw otherLog(file) ?? fileError(file, 'holds no NMEA sentence with a fix', cause);
  }
  const gathered = all.slice(first).map((epoch) => (isFixed(epoch) ? epoch : { ...epoch, dated: undefined }));
  const stamps = stampsOf(gathered);
  const epochs = gathered.flatMap(({ fix, sigma, velocity, yaw }, i) =>
    fix ? { t: stamps[i], fix: { ...fix, ...(sigma && fix.fix !== 'none' && { sigma }) }, velocity, yaw } : [],
  );
  const warnings = [
    skipped.count > 0 && `Skipped ${skipped.count} of the sentences in ${file}. The first, ${skipped.first}.`,
    !gathered.some(({ dated }) => dated !== undefined) &&
      `${file} has no date, which RMC or ZDA would give. Its stamps count from the midnight (UTC) before its start: set its sensor's timeOffset to that midnight on the IMU's clock.`,
    gathered.some(({ lacksGeoid }) => lacksGeoid) &&
      `${file} has fixes without a geoid separation, whose heights above the sea are taken as they are.`,
    isUbx(startOf(file)) && `${file} is a u-blox UBX log, and only the NMEA sentences in it are read. ${UBX_FIX}`,
  ];
  return { epochs, warnings: warnings.filter((line) => line !== false) };
}
