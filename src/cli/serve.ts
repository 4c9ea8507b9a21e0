import { Command } from 'commander';
import { startCollection } from '../fleet/common/collect.js';
import type { SettingFlags } from '../server/settings.js';
import { withClusterFlags } from './flags/cluster.js';
import { tuneV8 } from './serve/tune-v8.js';
import { stopSignal } from './terminal/signals.js';

interface ServeFlags extends SettingFlags {
  demo?: boolean;
  warmUp: boolean;
}

async function serve({ demo, warmUp, ...flags }: ServeFlags): Promise<void> {
  tuneV8();
  const { loadSettings } = await import('../server/settings.js');
  const settings = await loadSettings(flags);
  const { startServer } = await import('../server/listen.js');
  // The demo's robots warm the workers up themselves, and should appear at once.
  const server = await startServer({ ...settings, warmUp: settings.warmUp && warmUp && !demo });
  // Otherwise the first robots would meet the collection of what loading has left.
  startCollection();
  const stopped = stopSignal();
  if (server.reloadCertificate) process.on('SIGHUP', () => void server.reloadCertificate?.());
  try {
    console.log(`mins-server is listening on ${server.url} (API reference: ${server.url}/docs)`);
    const robots = demo ? await (await import('./serve/demo/start.js')).startDemo(server) : undefined;
    await stopped;
    await robots?.stop();
  } finally {
    await server.close();
  }
}

export function serveCommand(): Command {
  const command = new Command('serve')
    .description('Localize robots that stream over WebSocket.')
    .option('--port <number>', 'port to listen on; 0 picks a free one (default: 8080)')
    .option('--host <address>', 'address to listen on (default: 127.0.0.1)')
    .option('--data-dir <folder>', 'where rigs, calibration and checkpoints are kept (default: data)')
    .option('--config <file>', 'settings in YAML or JSON, which flags override')
    .option('--workers <number>', 'most worker threads (default: one a core)')
    .option('--max-load <share>', 'load up to which a worker takes new sessions (default: 0.7)')
    .option('--log-level <level>', 'silent, error, warn, info or debug (default: warn)')
    .option('--no-warm-up', 'start sooner, and be slower for the first seconds of robots')
    .option('--demo', 'also run a few simulated robots')
    .optionsGroup('Access (lists are separated by commas):')
    .option('--token-file <file>', 'the file of `mins token` (default: tokens.json in the data folder)')
    .option('--allow-anonymous', 'serve beyond loopback although there are no tokens')
    .option('--allowed-hosts <names>', "the server's names, besides localhost and IP addresses")
    .option('--allowed-origins <origins>', 'web pages that may call it')
    .option('--tls-cert <file>', 'serve HTTPS and WSS with this PEM certificate; SIGHUP reads it again')
    .option('--tls-key <file>', 'its private key')
    .option('--trust-proxy <addresses>', 'proxies whose X-Forwarded headers are believed')
    .action(serve);
  return withClusterFlags(command);
}
