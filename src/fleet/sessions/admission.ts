import { overSetting, type ServiceError } from '../../protocol/service-error.js';
import type { Admission, FrameSink, RobotConnection } from '../common/connections.js';
import { workerLost } from '../common/errors.js';
import type { Session } from './session.js';

export function refuseConnection(robot: RobotConnection, reason: ServiceError): FrameSink {
  robot.close(reason);
  return { push: () => undefined, detach: () => undefined };
}

/** A socket that takes over a named stream does not count against the limit, so dead sockets never lock a robot out. */
export function admissionTo(
  find: () => Session | undefined,
  stream: string | undefined,
  mostSockets: number,
): Admission {
  return {
    refusal() {
      const session = find();
      if (!session || session.sockets < mostSockets || (stream !== undefined && session.hasStream(stream))) return;
      const found = `the session has ${session.sockets} ingest sockets`;
      return overSetting('ingestSockets', mostSockets, { found, fix: 'Send several sensors on one socket' });
    },
    attach: (robot) => find()?.attach(robot) ?? refuseConnection(robot, workerLost()),
  };
}
