import type { Condition, RobotState } from './robot.js';

export type Tone = 'bad' | 'warn' | 'wait' | 'good' | 'off';
/** The most urgent first. */
export const TONES: Tone[] = ['bad', 'warn', 'wait', 'good', 'off'];

export const CONDITIONS: Record<Condition, { label: string; tone: Tone; meaning: string }> = {
  lost: { label: 'Lost', tone: 'bad', meaning: 'Its pose cannot be trusted.' },
  vanished: {
    label: 'Vanished',
    tone: 'bad',
    meaning: 'It went offline while it was moving or lost, so it may not be where it is shown.',
  },
  silent: { label: 'Silent', tone: 'bad', meaning: 'It is connected, but no IMU data comes.' },
  unreported: {
    label: 'No report',
    tone: 'bad',
    meaning: 'The server reports on other robots but not on this one, so its worker or node may be stuck.',
  },
  deadReckoning: { label: 'Dead reckoning', tone: 'warn', meaning: 'No sensor aids the IMU, so its pose drifts.' },
  offMap: {
    label: 'Off the map',
    tone: 'warn',
    meaning: 'Its scans do not fit the map, so odometry carries its pose.',
  },
  ambiguous: { label: 'Ambiguous', tone: 'warn', meaning: 'Its scans fit several places in the map.' },
  searching: { label: 'Searching', tone: 'wait', meaning: 'It is looking for its place in the map.' },
  initializing: { label: 'Initializing', tone: 'wait', meaning: 'It has no pose yet.' },
  tracking: { label: 'Tracking', tone: 'good', meaning: 'Its sensors hold its pose.' },
  offline: { label: 'Offline', tone: 'off', meaning: 'It has no open socket. This is its last state.' },
  idle: { label: 'Idle', tone: 'off', meaning: 'It has been offline for a while. This is its stored state.' },
};

/** A diagnosis, or a state that cannot be stored, makes a robot worth a look, even while it tracks. */
export function toneOf({ condition, health, listed }: RobotState): Tone {
  const { tone } = CONDITIONS[condition];
  if (listed?.storageError && tone !== 'bad') return 'warn';
  return (tone === 'good' || tone === 'wait') && health?.diagnoses.length ? 'warn' : tone;
}

export const needsAttention = (robot: RobotState): boolean => ['bad', 'warn'].includes(toneOf(robot));

/** Less is more urgent. */
export const urgencyOf = (robot: RobotState): number =>
  10 * TONES.indexOf(toneOf(robot)) + Object.keys(CONDITIONS).indexOf(robot.condition);
