import type { CameraConfig, CameraPacket } from '../../../protocol/sensors/camera.js';
import type { SensorSimulator } from '../simulator.js';
import { photographer } from './images.js';
import { SimulatedTracker } from './tracks.js';

export const cameraSimulator: SensorSimulator<CameraConfig, CameraPacket> = {
  rate: 20,
  reader(config, context) {
    if (context.settings.output === 'pixels') return photographer(config, context);
    const tracker = new SimulatedTracker(config, context);
    return (_, elapsed) => tracker.read(elapsed);
  },
};
