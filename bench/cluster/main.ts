import { Argument, Command } from 'commander';
import { costs } from './costs.js';
import { crowd } from './crowd.js';
import { failover } from './failover.js';
import { sync } from './sync.js';

const PARTS = { failover: () => failover(3), costs, crowd, sync };

const { args } = new Command('npm run bench:cluster --')
  .description('Measures a cluster on loopback. It needs nats-server.')
  .addArgument(new Argument('[parts...]', 'all if none is named').choices(Object.keys(PARTS)))
  .parse();

// Through exit, which stops the servers.
for (const signal of ['SIGINT', 'SIGTERM']) process.once(signal, () => process.exit(1));
for (const [name, part] of Object.entries(PARTS))
  if ((args.length === 0 || args.includes(name)) && (await part()) === false) process.exitCode = 1;
