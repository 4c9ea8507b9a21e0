// Three server processes behind a round-robin balancer, with robots that keep streaming and a subscriber on each node.
import { setTimeout as sleep } from 'node:timers/promises';
import { MinsClient, type Robot, type Subscription } from '#src/client/index.js';
import type { ServerConfigInput } from '#src/protocol/server-config.js';
import { type Link, openLink } from '../link.js';
import type { Kind } from '../robots.js';
import { type Server, startServer } from '../server.js';
import { type Outcome, Survivor } from '../survivor.js';

export interface DrillNode extends Server {
  subscription: Subscription<unknown>;
  /** Poses that its subscriber has been sent. */
  heard: number;
}

export interface DrillOptions {
  config: ServerConfigInput;
  /** One for each robot. */
  robots: Kind[][];
  /** The longest that a robot may drive, in its own time. */
  duration: number;
}

/** About real time. */
const FRAME_PAUSE_MS = 30;
const PATIENCE_MS = 60_000;

export async function waitFor(what: string, condition: () => unknown): Promise<void> {
  for (const deadline = performance.now() + PATIENCE_MS; !(await condition()); await sleep(20))
    if (performance.now() > deadline) throw new Error(`waited in vain until ${what}`);
}

export class Drill {
  /** Those that the balancer knows. It does not check their health. */
  readonly nodes: DrillNode[] = [];
  /** While there are any, the balancer refuses new connections. */
  subscribersAway = 0;
  readonly #config: ServerConfigInput;
  readonly #survivors: Survivor[];
  readonly #runs: Promise<void>[] = [];
  #balancer: Link | undefined;
  #isDriving = true;

  constructor({ config, robots, duration }: DrillOptions) {
    this.#config = { workers: 1, logLevel: 'silent', ...config };
    this.#survivors = robots.map((kinds, k) => new Survivor(`robot-${k}`, kinds, duration));
  }

  async start(): Promise<this> {
    await Promise.all([this.addNode(), this.addNode(), this.addNode()]);
    let turn = 0;
    this.#balancer = await openLink(() =>
      this.subscribersAway === 0 ? this.nodes[turn++ % this.nodes.length].port : undefined,
    );
    for (const survivor of this.#survivors) {
      const robot = await new MinsClient(this.#balancer.url).connect(survivor.id, {
        rig: survivor.rig,
        reconnect: { timeout: 60, silence: 4 },
      });
      this.#runs.push(this.#keepDriving(survivor, robot));
    }
    await this.tracking();
    return this;
  }

  async addNode(): Promise<DrillNode> {
    const server = await startServer({ config: this.#config });
    const node = { ...server, heard: 0 } as DrillNode;
    await this.subscribe(node);
    this.nodes.push(node);
    return node;
  }

  /** Waits until the node is ready. */
  async subscribe(node: DrillNode): Promise<void> {
    await waitFor('a node is ready', () => node.request('GET', '/readyz').catch(() => false));
    // It outlasts a freeze of its node, to hear what the node says on waking.
    node.subscription = await new MinsClient(`127.0.0.1:${node.port}`, { silence: 120 }).subscribe({
      onMessage: (pose) => {
        node.heard++;
        this.#survivors.find(({ id }) => id === pose.session)?.hear(pose);
      },
    });
  }

  /** How many sessions each node has. */
  census(nodes: Server[] = this.nodes): Promise<number[]> {
    return Promise.all(nodes.map(async (node) => (await node.metrics())('mins_sessions')));
  }

  async busiest(): Promise<DrillNode> {
    const counts = await this.census();
    return this.nodes[counts.indexOf(Math.max(...counts))];
  }

  withdraw(node: DrillNode): void {
    this.nodes.splice(this.nodes.indexOf(node), 1);
  }

  /** Resolves once every robot has been given a pose for something that it sent after this call. */
  async tracking(): Promise<void> {
    const marks = this.#survivors.map(({ progress }) => progress.sent);
    const isTracking = ({ progress }: Survivor, k: number): boolean => progress.heard > marks[k];
    await Promise.race([waitFor('all robots are tracking', () => this.#survivors.every(isTracking)), ...this.#runs]);
  }

  /** Stops the robots, and compares their poses. */
  async finish(): Promise<Outcome[]> {
    this.#isDriving = false;
    await Promise.all(this.#runs);
    for (const survivor of this.#survivors) await survivor.readHistory(this.nodes[0].port);
    await Promise.all(this.nodes.map((node) => node.stop()));
    await Promise.all(this.nodes.map(({ subscription }) => subscription.closed));
    return this.#survivors.map((survivor) => survivor.outcome());
  }

  async close(): Promise<void> {
    this.#isDriving = false;
    this.#balancer?.close();
    await Promise.all(this.nodes.map((node) => node.stop('SIGKILL')));
  }

  async #keepDriving(survivor: Survivor, robot: Robot): Promise<void> {
    while (this.#isDriving) await survivor.drive(robot, 1, FRAME_PAUSE_MS);
    await robot.close();
  }
}
