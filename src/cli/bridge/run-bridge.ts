import { setTimeout as sleep } from 'node:timers/promises';
import type { MinsClient, MinsError, Rig, Robot } from '../../client/index.js';
import { readRig } from '../../recordings/rig-file.js';
import { inFlagTerms } from '../flags/access.js';
import { clientOf } from '../remote/client-of.js';
import { stopSignal } from '../terminal/signals.js';
import { printable, printSections, tabulate } from '../terminal/text.js';
import { type Feed, feedsOf, type Lane, lanesOf } from './feed.js';
import { absolute, type BridgeFlags, defaultSession, positive, robotUrl } from './flags.js';
import { InitialPose } from './initial-pose.js';
import { complain, say } from './log.js';
import { publisherFor } from './outputs.js';
import type { PosePublisher } from './pose-publisher.js';
import { RobotLink } from './robot-link.js';
import { SessionWatch } from './session-watch.js';
import { Topics } from './topics.js';
import { Uplink } from './uplink.js';

const DRAIN_MS = 3000;

function initialPoseFor(flags: BridgeFlags, rig: Rig, client: MinsClient, session: string): InitialPose | undefined {
  if (rig.map === undefined || flags.initialPose === false) return undefined;
  const topic = absolute(flags.initialPose);
  if (!rig.T_imu_body) say(`the rig has no T_imu_body, so a pose on ${topic} is taken for the IMU's.`);
  return new InitialPose(topic, flags.frame, (request) => client.reset(session, request));
}

function connectLane(client: MinsClient, session: string, rig: Rig, { name }: Lane): Promise<Robot> {
  const onError = ({ code, path, message }: MinsError): void =>
    complain(`refused ${name} ${code} ${path}`, `${name}: the server refused a packet: ${message}`);
  const onChange = (lostBy?: MinsError): void =>
    say(lostBy ? `${name}: lost the server: ${lostBy.message}. Trying again.` : `${name}: the server is back`);
  // By the stream's lasting name, a second bridge to the session replaces the first, and no packet comes twice.
  return client.connect(session, {
    rig,
    onError,
    reconnect: { stream: `bridge-${name}`, timeout: Infinity, onChange },
  });
}

function printSummary(feeds: Feed[], publisher?: PosePublisher): void {
  const rows = feeds.map((feed) => [feed.sensor, feed.topic, feed.received, feed.skipped, feed.dropped].map(String));
  printSections([
    tabulate(['sensor', 'topic', 'received', 'skipped', 'dropped'], rows, (column) => column > 1),
    publisher?.outlets.map(({ published, noun }) => `${published} ${noun} published`) ?? [],
  ]);
}

/** Runs until it is interrupted, or the server refuses it for good. */
export async function runBridge(flags: BridgeFlags): Promise<never> {
  const from = robotUrl(flags.from);
  const [rate, wait] = [positive('--rate', flags.rate), positive('--wait', flags.wait)];
  const client = clientOf('--to', flags.to, flags);
  const session = flags.session ?? defaultSession(from);
  const rig = readRig(flags.rig);
  const feeds = feedsOf(rig);
  const lanes = lanesOf(feeds);
  const publisher = flags.publish ? publisherFor(flags, rig, feeds) : undefined;
  const initialPose = initialPoseFor(flags, rig, client, session);
  const besideSensors = [...(publisher?.listeners ?? []), ...(initialPose ? [initialPose] : [])];

  const watch = new SessionWatch(client, session, publisher && { rate, take: (pose) => publisher.publish(pose) });
  const robots: Robot[] = [];
  try {
    for (const lane of lanes) robots.push(await connectLane(client, session, rig, lane));
    await watch.open();
  } catch (error) {
    await Promise.allSettled(robots.map((robot) => robot.close()));
    throw error;
  }
  const stopped = stopSignal();
  say(`session ${session} is open. Ctrl-C stops the bridge.`);

  const uplinks = lanes.map(({ queueBytes }, k) => new Uplink(robots[k], queueBytes));
  const links = lanes.map((lane, k) => {
    const topics = new Topics(lane.feeds, wait, (feed, packet, bytes) => {
      if (feed.config.type === 'imu') initialPose?.tick(packet.t);
      uplinks[k].push(feed, packet, bytes);
    });
    return new RobotLink(from, lane.name, lane.name === 'main' ? [topics, ...besideSensors] : [topics]);
  });

  const failure = await Promise.race([stopped, watch.follow(), ...robots.map(({ closed }) => closed)]);
  const farewells = Promise.allSettled(links.map((link) => link.close()));
  const drained = Promise.all(uplinks.map((uplink) => uplink.close())).then(
    () => true,
    () => false,
  );
  const deadline = sleep(DRAIN_MS, false);
  if (!(await Promise.race([drained, deadline])) && !failure) say('the server has not confirmed the last packets.');
  await Promise.race([Promise.all([farewells, watch.close()]), deadline]);
  for (const uplink of uplinks) uplink.abandon();
  printSummary(feeds, publisher);
  const replaced = `another bridge has opened the session ${session}. Give each robot its own --session.`;
  const reason = failure?.code === 'replaced' ? replaced : failure && inFlagTerms(failure);
  if (reason) console.error(printable(`The server ended the bridge: ${reason}`));
  // A socket may still be trying to reach a server that is gone.
  await new Promise((resolve) => process.stdout.write('', resolve));
  process.exit(failure ? 1 : 0);
}
