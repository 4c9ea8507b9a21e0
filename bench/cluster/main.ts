import { commandOf, exitOnSignals, runParts } from '../command.js';
import { costs } from './costs.js';
import { crowd } from './crowd.js';
import { failover } from './failover.js';
import { sync } from './sync.js';

const PARTS = { failover: () => failover(3), costs, crowd, sync };

exitOnSignals();
await runParts(
  commandOf('bench:cluster', PARTS).description('Measures a cluster on loopback. It needs nats-server.').parse(),
  PARTS,
);
