// The first seeds of each kind in bench/sweeps/estimator/abuse.test.js.
import { AIDS, SENSORS, withstandsAbuse } from '../support/abuse.js';

for (let seed = 1; seed <= 6; seed++) withstandsAbuse(seed, SENSORS);
for (let seed = 25; seed <= 28; seed++) withstandsAbuse(seed, AIDS);
