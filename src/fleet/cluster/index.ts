export { Cluster } from './cluster.js';
export { Membership } from './nats/membership.js';
export { natsHistoryStore } from './nats/nats-history-store.js';
export { NatsStore } from './nats/nats-store.js';
