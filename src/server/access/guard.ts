import type { IncomingMessage } from 'node:http';
import type { Counter } from 'prom-client';
import { ServiceError } from '../../protocol/service-error.js';
import type { App } from '../requests.js';
import { takeSecret } from './credentials.js';
import type { Grant, Keyring } from './keyring.js';
import { ANYONE, authorize, checkSession, NARROWED_VIEWER, STRANGER } from './rules.js';
import { type SiteOptions, Sites } from './sites.js';
import type { Certificate } from './tls.js';
import { watchTokens } from './watch.js';

export interface AccessOptions extends SiteOptions {
  /** The default is that of the data folder. */
  keyring?: Keyring;
  certificate?: Certificate;
  trustProxy?: string[];
}

/** The API reference's routes come from a plugin, and cannot state their role. */
const isReference = (url: string): boolean => /^\/docs(\/|$)/.test(url);

/**
 * Checks every request before its body is read or its socket is upgraded. Call it before any route is added, and after
 * the WebSocket plugin, whose own hook must run first for a refused upgrade to be closed.
 */
export function guard(app: App, keyring: Keyring, options: SiteOptions, refusals: Counter<'code'>): void {
  const sites = new Sites(options);
  const upgrades = new WeakMap<IncomingMessage, Grant>();
  watchTokens(app, keyring, upgrades);
  app.decorateRequest('grant');

  app.addHook('onRoute', (route) => {
    if (isReference(route.url)) route.config = { ...route.config, ...ANYONE };
    if (!route.config?.role) throw new Error(`the route ${route.url} must state its config.role`);
  });

  app.addHook('onRequest', async (request, reply) => {
    request.grant = STRANGER;
    const rule = request.is404 ? NARROWED_VIEWER : request.routeOptions.config;
    const isOpen = rule.role === 'anyone';
    // So that a token works, or stops working, as soon as `mins token` returns. A probe does not wait for the disk.
    if (!isOpen) await keyring.refresh();
    sites.check(request, keyring.isRequired);
    if (sites.share(request, reply)) return reply;

    const grant = keyring.identify(takeSecret(request));
    if (grant instanceof ServiceError) {
      if (isOpen) return;
      throw grant;
    }
    request.grant = grant;
    authorize(request, rule);
    if (request.ws) upgrades.set(request.raw, grant);
  });

  // Sessions that a query names, once it has been validated.
  app.addHook('preHandler', ({ grant, query, routeOptions }, _reply, done) => {
    const { sessions } = query as { sessions?: unknown };
    if (routeOptions.config.narrows && Array.isArray(sessions))
      sessions.forEach((id) => checkSession(grant, String(id)));
    done();
  });

  app.addHook('onError', async ({ log, ip, method, routeOptions, grant }, _reply, error) => {
    if (!(error instanceof ServiceError && ['unauthorized', 'forbidden'].includes(error.code))) return;
    refusals.inc({ code: error.code });
    log.info({ ip, method, route: routeOptions.url, token: grant.name }, `refused: ${error.problem}`);
  });
}
