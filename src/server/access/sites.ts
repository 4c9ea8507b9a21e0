// Host and Origin. Without tokens, they are all that keeps a web page from using the server through its visitor's browser.
import type { FastifyReply, FastifyRequest } from 'fastify';
import { isIP } from 'node:net';
import { quote } from '../../protocol/input-error.js';
import type { ServerConfig } from '../../protocol/server-config.js';
import { ServiceError } from '../../protocol/service-error.js';

export type SiteOptions = Partial<Pick<ServerConfig, 'host' | 'allowAnonymous' | 'allowedHosts' | 'allowedOrigins'>>;

const PREFLIGHT = {
  'access-control-allow-methods': 'GET, HEAD, PUT, POST, PATCH, DELETE',
  'access-control-allow-headers': 'authorization, content-type',
  'access-control-max-age': 600,
};

const nameOf = (host: string): string => host.toLowerCase().replace(/\.?(:\d*)?$/, '');

/** No stranger's DNS can point these at this machine. */
const isBeyondDns = (name: string): boolean =>
  isIP(name.replace(/^\[(.*)\]$/, '$1')) !== 0 || name === 'localhost' || name.endsWith('.localhost');

/** The scheme is not compared, since a proxy may have ended TLS. */
function isOwnOrigin(origin: string, host: string): boolean {
  const scheme = /^https?:\/\//.exec(origin)?.[0];
  const bare = (address: string): string => address.toLowerCase().replace(scheme === 'http://' ? /:80$/ : /:443$/, '');
  return scheme !== undefined && bare(origin) === bare(scheme + host);
}

export class Sites {
  readonly #options: SiteOptions;
  readonly #hosts: Set<string>;
  readonly #origins: Set<string>;

  constructor(options: SiteOptions) {
    const { host = 'localhost', allowedHosts = [], allowedOrigins = [] } = options;
    this.#options = options;
    this.#hosts = new Set([host, ...allowedHosts].map(nameOf));
    this.#origins = new Set(allowedOrigins.map((origin) => new URL(origin).origin));
  }

  /** Lets the allowed origins read the answer. Returns whether the request was a preflight, which is then answered. */
  share({ method, headers }: FastifyRequest, reply: FastifyReply): boolean {
    if (this.#origins.size > 0) void reply.header('vary', 'origin');
    if (headers.origin === undefined || !this.#origins.has(headers.origin)) return false;
    void reply.header('access-control-allow-origin', headers.origin);
    void reply.header(
      'access-control-expose-headers',
      'content-disposition, location, mins-arrival, mins-tolerance, mins-storage-error, retry-after',
    );
    const isPreflight = method === 'OPTIONS' && 'access-control-request-method' in headers;
    if (isPreflight) void reply.code(204).headers(PREFLIGHT).send();
    return isPreflight;
  }

  /** A page has no token unless it was given one, so a server with tokens need not ask where a request is from. */
  check(request: FastifyRequest, hasTokens: boolean): void {
    const { allowAnonymous, allowedHosts = [] } = this.#options;
    const mayBeRebound = !hasTokens && (!allowAnonymous || request.headers.origin !== undefined);
    if (mayBeRebound || allowedHosts.length > 0) this.#checkHost(request);
    if (!hasTokens) this.#checkOrigin(request);
  }

  #checkHost({ headers, host: forwarded }: FastifyRequest): void {
    // Both, because a page can set X-Forwarded-Host, and its browser may be at a trusted proxy's address.
    for (const name of [headers.host ?? '', forwarded].map(nameOf)) {
      if (name === '' || isBeyondDns(name) || this.#hosts.has(name)) continue;
      const fix = "Use the server's IP address, or add the name to its --allowed-hosts.";
      throw new ServiceError('forbidden', `the host ${quote(name)} is not allowed`, fix);
    }
  }

  #checkOrigin({ headers, host }: FastifyRequest): void {
    const { origin, 'sec-fetch-site': site, 'sec-fetch-dest': destination } = headers;
    const fix = "Add the page's origin to the server's --allowed-origins, or use tokens.";
    if (origin !== undefined) {
      if (this.#origins.has(origin) || isOwnOrigin(origin, host)) return;
      throw new ServiceError('forbidden', `the origin ${quote(origin)} is not allowed`, fix);
    }
    // An image, a script or a frame is fetched without Origin. A link that is followed shows nothing to its page.
    if ((site === 'cross-site' || site === 'same-site') && destination !== 'document')
      throw new ServiceError('forbidden', 'a page of another origin may not embed this', fix);
  }
}
