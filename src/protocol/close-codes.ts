/** Why the server closes a WebSocket. Codes from 4000 are its own: 4000 plus the matching HTTP status. */
export const CLOSE_CODES = {
  normal: 1000,
  goingAway: 1001,
  policyViolation: 1008,
  tooBig: 1009,
  tryAgainLater: 1013,
  unauthorized: 4401,
  unknownSession: 4404,
  noSignOfLife: 4408,
  replaced: 4409,
};
