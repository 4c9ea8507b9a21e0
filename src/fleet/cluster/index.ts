export { Cluster } from './cluster.js';
export { Membership } from './nats/membership.js';
export { NatsStore } from './nats/nats-store.js';
