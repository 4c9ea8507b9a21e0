// The demo's thread. Its robots use the server as real ones do: through the client, in real time.
import { type MessagePort, parentPort, workerData } from 'node:worker_threads';
import { MinsClient } from '../../../client/index.js';
import { stream } from '../../remote/stream.js';
import { createMap, removeMap } from './map.js';
import { DEMO_ROBOTS, type DemoRobot, simulateRobot } from './robots.js';
import { createSession, isGone, removeSession } from './sessions.js';

export interface DemoOrder {
  url: string;
  token: string;
}

/** The thread posts these once, when its robots have connected. */
export interface StartedRobot extends Pick<DemoRobot, 'name' | 'description'> {
  id: string;
}

const port = parentPort as MessagePort;
const { url, token } = workerData as DemoOrder;
// The server is this very process, at an address that its certificate need not name.
const client = new MinsClient(url, { token, tls: { rejectUnauthorized: false } });
const stopping = new AbortController();
port.once('message', () => stopping.abort());

const map = createMap(client);
/** Each settles when its robot has removed its session. */
const drives: Promise<void>[] = [];

/** Resolves once the robot has connected. It goes on until the demo stops, and a failure ends it alone. */
async function launch(demo: DemoRobot): Promise<StartedRobot[]> {
  const { name, description } = demo;
  const report = (error: Error): void => {
    // Deleting its session is the way to stop one robot.
    if (!isGone(error)) console.error(`demo robot ${name}: ${error.message}`);
  };
  try {
    const { packets, rig } = simulateRobot(demo, demo.place && (await map));
    const id = await createSession(client, name, rig);
    const robot = await client.connect(id, { reconnect: true, onError: report });
    // The deletion closes the socket too, and the thread ends with the last socket.
    const drive = stream(robot, packets, { signal: stopping.signal })
      .then(() => removeSession(client, id))
      .then(() => robot.close())
      .catch(report);
    drives.push(drive);
    return [{ id, name, description }];
  } catch (error) {
    report(error as Error);
    return [];
  }
}

port.postMessage((await Promise.all(DEMO_ROBOTS.map(launch))).flat());
await Promise.all(drives);
// The robots have reported a map that could not be stored.
const stored = await map.catch(() => undefined);
if (stored) await removeMap(client, stored);
