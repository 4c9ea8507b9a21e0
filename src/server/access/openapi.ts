import type { SwaggerTransform } from '@fastify/swagger';

export const SECURITY_SCHEMES = {
  token: {
    type: 'http',
    scheme: 'bearer',
    description:
      'From `mins token create`; a server without tokens needs none. On a WebSocket it may also be the subprotocol ' +
      'after "mins", or the query parameter access_token.',
  },
} as const;

/** Shows the role that a route needs. */
export const describeAccess: SwaggerTransform = ({ schema, url, route }) => {
  const role = route.config?.role ?? 'admin';
  if (role === 'anyone') return { url, schema: { ...schema, security: [] } };
  const description = `${schema.description ?? ''}\n\nLeast role: ${role}.`.trimStart();
  return { url, schema: { ...schema, description, security: [{ token: [role] }] } };
};
