// Why the robot's place is unknown, in the user's terms.
import type { Doubt } from './place-finder.js';

export interface DoubtText {
  message: string;
  fix: string;
  /** For health's `waitingFor`. */
  waitingFor: string;
}

export function describeDoubt(doubt: Doubt | undefined): DoubtText {
  switch (doubt?.why) {
    case 'ambiguous': {
      const places = `${doubt.hasMore ? 'More than ' : ''}${doubt.places} places look alike`;
      return {
        message: `${places}.`,
        fix: 'Drive to where they differ, or set the pose.',
        waitingFor: `A view that is unique in the map. ${places}.`,
      };
    }
    case 'noFit':
      return {
        message: 'The scans fit nowhere.',
        fix: "Drive into the mapped area, and check that it is the right map, and the scanner's mount.",
        waitingFor: 'Scans that fit the map. So far they fit nowhere.',
      };
    case 'fewPoints':
      return {
        message: 'The scans show too few walls or other upright things.',
        fix: "Drive nearer to some, and check the scanner's view and its maxRange.",
        waitingFor: 'Scans that show more walls or other upright things.',
      };
    case 'unconfirmed':
      return {
        message: 'One place fits, but not well enough to be sure of.',
        fix: 'Drive a few metres, or set the pose.',
        waitingFor: 'A few metres of travel, to confirm its place in the map.',
      };
    case undefined:
      return {
        message: 'The search has not ended.',
        fix: 'Check that scans arrive, and wait, or set the pose.',
        waitingFor: 'The search for its place in the map.',
      };
  }
}
