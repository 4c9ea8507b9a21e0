// Simulated robots that use the server as real ones do: through the client, in real time.
import { MinsClient, MinsError } from '../client/index.js';
import type { RunningServer } from '../server/listen.js';
import { simulate } from '../simulator/index.js';
import { DEMO_ROBOTS, type DemoRobot } from './demo-robots.js';
import { stream } from './simulate/stream.js';

/** Resolves once the robot is connected, with the promise of its end. */
async function launch(client: MinsClient, demo: DemoRobot, signal: AbortSignal): Promise<{ ended: Promise<void> }> {
  const report = ({ message }: Error): void => console.error(`demo robot ${demo.id}: ${message}`);
  const simulation = simulate({ seed: DEMO_ROBOTS.indexOf(demo), ...demo.simulation });
  const rig = { ...simulation.rig, ...(demo.givenStart && { initialState: simulation.initialState() }) };
  // The last demo's session would go on from where it stopped.
  await client.deleteSession(demo.id).catch(() => undefined);
  const robot = await client.connect(demo.id, { rig, onError: report });
  const ended = stream(robot, simulation.packets(), { signal })
    .then(() => robot.close())
    .catch((error: Error) => {
      // Deleting its session is the way to stop one robot.
      if (!(error instanceof MinsError && error.code === 'unknown_session')) report(error);
    });
  return { ended };
}

function guide(url: string, hasTokens: boolean): string {
  const address = url.startsWith('https') ? " (with the certificate's host name for the address)" : '';
  const header = hasTokens ? ' -H "Authorization: Bearer $MINS_TOKEN"' : '';
  return [
    '\nSimulated robots are streaming:',
    ...DEMO_ROBOTS.map(({ id, description }) => `  ${id.padEnd(10)}${description}`),
    `\nWatch them${address}:`,
    `  curl${header} ${url}/v1/sessions/rover`,
    `  curl -s${header} ${url}/metrics | grep mins_sensor_delay`,
    `  npx wscat${header} -c '${url.replace('http', 'ws')}/v1/stream?rate=1'`,
    '\nCtrl-C stops the server.',
  ].join('\n');
}

export async function startDemo({ url, keyring }: RunningServer): Promise<{ stop(): Promise<void> }> {
  // The server is this very process, at an address that its certificate need not name.
  const client = new MinsClient(url, { token: keyring.lend('demo'), tls: { rejectUnauthorized: false } });
  const controller = new AbortController();
  const robots = await Promise.all(DEMO_ROBOTS.map((demo) => launch(client, demo, controller.signal)));
  console.log(guide(url, keyring.isRequired));
  return {
    async stop() {
      controller.abort();
      await Promise.all(robots.map(({ ended }) => ended));
    },
  };
}
