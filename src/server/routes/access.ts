import { AccessSchema } from '../../protocol/rest.js';
import { NARROWED_VIEWER } from '../access/rules.js';
import { ERROR_RESPONSE } from '../errors.js';
import type { App } from '../requests.js';

const GET_ACCESS = {
  tags: ['operations'],
  summary: "Get the caller's role and sessions",
  response: { 200: AccessSchema, ...ERROR_RESPONSE },
};

export function accessRoutes(app: App): void {
  app.get('/v1/access', { schema: GET_ACCESS, config: NARROWED_VIEWER }, ({ grant: { role, name, sessions } }) => ({
    role,
    name,
    sessions,
  }));
}
