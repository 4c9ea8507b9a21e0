import t from 'tap';
import { startServer } from '../support/server.js';

export const server = await startServer(t);
