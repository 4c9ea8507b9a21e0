// Who may use which route.
import type { FastifyContextConfig, FastifyRequest } from 'fastify';
import { quote } from '../../protocol/input-error.js';
import { ServiceError } from '../../protocol/service-error.js';
import { covers } from '../../protocol/session-patterns.js';
import type { Grant } from './keyring.js';
import type { Role } from './token-file.js';

declare module 'fastify' {
  interface FastifyContextConfig {
    /** The least that the route needs. Every route must say. */
    role?: Role | 'anyone';
    /** The route has no `:id`, and limits a bound token to its sessions itself. Other such routes refuse bound tokens. */
    narrows?: boolean;
  }
  interface FastifyRequest {
    grant: Grant;
  }
}

export const ANYONE = { role: 'anyone' } as const;
export const VIEWER = { role: 'viewer' } as const;
export const NARROWED_VIEWER = { role: 'viewer', narrows: true } as const;
export const ROBOT = { role: 'robot' } as const;
export const ADMIN = { role: 'admin' } as const;

/** Of a caller without a valid token, on a route that is open to anyone. */
export const STRANGER: Grant = { role: 'viewer', sessions: [] };

/** Each role may do all that the roles before it may. */
const ROLES: Role[] = ['viewer', 'robot', 'admin'];

const forbidden = (problem: string, fix: string): ServiceError => new ServiceError('forbidden', problem, fix);

/** It never looks at the fleet, so the answer cannot tell whether a session exists. */
export function checkSession({ sessions = ['*'] }: Grant, id: string): void {
  if (covers(sessions, id)) return;
  const fix = `Use one of its sessions (${sessions.join(', ')}), or a token for this one.`;
  throw forbidden(`the token is not for the session ${quote(id)}`, fix);
}

export function authorize({ grant, params }: FastifyRequest, { role = 'admin', narrows }: FastifyContextConfig): void {
  if (role === 'anyone') return;
  const enough = ROLES.slice(ROLES.indexOf(role));
  if (!enough.includes(grant.role))
    throw forbidden(`the role ${grant.role} may not do this`, `Use a token with the role ${enough.join(' or ')}.`);
  const { id } = params as { id?: string };
  if (id !== undefined) return checkSession(grant, id);
  if (grant.sessions && !narrows) {
    const fix = 'Use an admin token, or a viewer token that was made without --sessions.';
    throw forbidden('the token is bound to sessions, and this is about all of them', fix);
  }
}
