export type { ClientOptions } from './access.js';
export { type ConnectOptions, MinsClient, type SubscribeOptions } from './client.js';
export { MinsError } from './errors.js';
export type { ReconnectOptions } from './resuming-robot.js';
export type { Robot } from './robot.js';
export type { Subscription } from './subscription.js';

export type { MapFile, MapOptions } from '../maps/formats/index.js';
export type { CalibrationReport } from '../protocol/calibration.js';
export type { CalibrationUpdate, ResetRequest, RigPatch } from '../protocol/changes.js';
export type { Diagnosis, DiagnosisCode } from '../protocol/diagnosis.js';
export type { Health, SensorHealth } from '../protocol/health.js';
export type { MapAnchor, MapInfo, PutMapResult } from '../protocol/maps.js';
export type { EstimatorEvent, EventMessage, HealthMessage, Pose, PoseMessage } from '../protocol/messages.js';
export type { RecordingRequest, RecordingState } from '../protocol/recordings.js';
export type { MapFormat, PutResult, SessionState } from '../protocol/rest.js';
export type { Rig, RigInput } from '../protocol/rig.js';
export type { Packet } from '../protocol/sensors/index.js';
export type { Topic } from '../protocol/sockets.js';
