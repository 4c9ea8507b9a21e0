export { NatsStore } from '../storage/nats-store.js';
export { Cluster } from './cluster.js';
export { Membership } from './membership.js';
