// Three server processes and a nats-server, each of which fails in turn under the same four robots.
import t from 'tap';
import { Drill, waitFor } from '#bench/cluster/drill.js';
import { NO_NATS, startNats } from '../../support/nats.js';

const ROBOTS = Array.from({ length: 4 }, () => ['wheel', 'gnss']);
const sum = (numbers) => numbers.reduce((a, b) => a + b, 0);
const metric = async (node, name) => (await node.metrics())(`mins_${name}`);
const readiness = (node) => fetch(`http://127.0.0.1:${node.port}/readyz`);

t.test('a cluster loses nothing', { skip: NO_NATS }, async (t) => {
  const nats = await startNats(t);
  const drill = new Drill({
    config: { nats: nats.url, checkpointSeconds: 0.5, warmUp: false },
    robots: ROBOTS,
    duration: 400,
  });
  t.teardown(() => drill.close());
  await drill.start();
  const assertOneOwnerEach = async (t) => t.equal(sum(await drill.census()), ROBOTS.length, 'one owner each');
  await assertOneOwnerEach(t);

  await t.test('when a node is killed, its robots go on elsewhere', async (t) => {
    const victim = await drill.busiest();
    await victim.stop('SIGKILL');
    await drill.tracking();
    drill.withdraw(victim);
    await assertOneOwnerEach(t);
    await drill.addNode();
  });

  await t.test(
    'a node that was frozen past its lease neither checkpoints nor publishes, and joins again',
    async (t) => {
      const victim = await drill.busiest();
      victim.child.kill('SIGSTOP');
      drill.withdraw(victim);
      await drill.tracking();
      await waitFor('the others have all', async () => sum(await drill.census()) === ROBOTS.length);
      const { heard } = victim;
      drill.nodes.push(victim);
      victim.child.kill('SIGCONT');
      t.match(await victim.subscription.closed, { message: /1013.*lease/ });
      t.equal(victim.heard, heard, 'what lay in its queues was dropped');
      const checkpoints = await metric(victim, 'checkpoint_seconds_count');
      await drill.subscribe(victim);
      await drill.tracking();
      t.equal(await metric(victim, 'cluster_leases_lost_total'), 1);
      t.equal(await metric(victim, 'checkpoint_seconds_count'), checkpoints);
      await assertOneOwnerEach(t);
    },
  );

  await t.test('a rolling restart hands sessions over without waiting for a lease to expire', async (t) => {
    for (const node of [...drill.nodes]) {
      drill.withdraw(node);
      await node.stop();
      t.equal(node.child.exitCode, 0);
      t.equal((await (await nats.bucket('mins-leases')).status()).values, 2, 'its lease is gone');
      await drill.tracking();
      await assertOneOwnerEach(t);
      await drill.addNode();
    }
  });

  await t.test('a short restart of NATS passes unnoticed by robots and subscribers', async (t) => {
    const before = await drill.census();
    await nats.stop('SIGTERM');
    await nats.start();
    await waitFor('all are ready', async () => (await Promise.all(drill.nodes.map(readiness))).every(({ ok }) => ok));
    await drill.tracking();
    t.same(await drill.census(), before);
    for (const node of drill.nodes) t.equal(await metric(node, 'cluster_leases_lost_total'), 0);
  });

  await t.test('without NATS every node stands down and says so, and the cluster heals by itself', async (t) => {
    drill.subscribersAway = drill.nodes.length;
    await nats.stop();
    for (const node of drill.nodes) {
      t.match(await node.subscription.closed, { message: /1013.*cut off/ });
      const answer = await readiness(node);
      t.match(
        [answer.status, await answer.json()],
        [503, { code: 'unavailable', message: /cut off from the cluster/ }],
      );
      t.match(await node.request('GET', '/healthz'), 'ok');
      await t.rejects(node.request('GET', '/v1/sessions/robot-0'), /503.*cut off/);
      t.equal(await metric(node, 'cluster_connected'), 0);
    }
    t.same(await drill.census(), [0, 0, 0]);
    await nats.start();
    await Promise.all(drill.nodes.map((node) => drill.subscribe(node)));
    drill.subscribersAway = 0;
    await drill.tracking();
    await assertOneOwnerEach(t);
  });

  for (const outcome of await drill.finish()) {
    t.has(outcome, { missing: 0, different: 0 }, 'every pose came, with the bits of an uninterrupted run');
    t.has(outcome, { doubledRows: 0, forgotten: 0 }, 'and is in the history once');
    t.ok(outcome.poses > 1000, 'and there were many');
  }
});
