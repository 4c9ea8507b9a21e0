// Whatever valid packets and requests come, in whatever order, the estimator stays whole.
import { AIDS, SENSORS, withstandsAbuse } from '../../../test/support/abuse.js';

const SEEDS = Number(process.env.ABUSE_SEEDS ?? 24);

for (let seed = 1; seed <= 1.5 * SEEDS; seed++) withstandsAbuse(seed, seed <= SEEDS ? SENSORS : AIDS);
