import { Kvm } from '@nats-io/kv';
import { Objm } from '@nats-io/obj';
import { connect } from '@nats-io/transport-node';
import { NatsServer } from '#bench/nats.js';
import { Membership, NatsStore } from '#src/fleet/cluster/index.js';

export { NO_NATS } from '#bench/nats.js';

/** A nats-server, and a client that looks into it. */
export async function startNats(t, flags, login) {
  const server = await new NatsServer(flags).start();
  const client = await connect({ servers: server.url, maxReconnectAttempts: -1, reconnectTimeWait: 100, ...login });
  t.teardown(() => client.close().then(() => server.stop()));
  return Object.assign(server, {
    client,
    bucket: (name) => new Kvm(client).open(name),
    objects: (cluster = 'mins') => new Objm(client).open(`${cluster}-checkpoints`),
  });
}

export async function openNatsStore(t, settings) {
  const membership = await Membership.prepare(settings);
  const store = new NatsStore(membership);
  t.teardown(() => store.close());
  await membership.join();
  return Object.assign(store, { node: membership.term.lease.node });
}
