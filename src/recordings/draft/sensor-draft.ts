export interface Field {
  value: unknown;
  /** Where the value came from or, for a guess, how to check it. */
  comment?: string;
  isGuess?: boolean;
  /** Has the filter refine the value. */
  calibrate?: { group: 'extrinsics' | 'intrinsics' | 'timeOffset'; priorSigma?: Record<string, number> };
}

/** One sensor of a rig, with what is known about each of its keys. */
export class SensorDraft {
  readonly fields = new Map<string, Field>();
  /** Why a camera has no lens. A calibration may yet give it one. */
  lensFault?: string;
  /** Whether its topic was passed over. */
  isSpare = false;
  /** Width and height of a camera's images, as recorded. */
  imageSize?: number[];
  #leftOut?: string;

  constructor(
    readonly name: string,
    readonly type: string,
  ) {
    this.set('type', type);
  }

  /** Why it is commented out. */
  get leftOut(): string | undefined {
    return this.#leftOut ?? this.lensFault;
  }

  get topic(): string {
    return (this.fields.get('topic')?.value as string | undefined) ?? this.name;
  }

  set(key: string, value: unknown, comment?: string): void {
    this.fields.set(key, { value, comment });
  }

  guess(key: string, value: unknown, comment: string, calibrate?: Field['calibrate']): void {
    this.fields.set(key, { value, comment, isGuess: true, calibrate });
  }

  /** The first reason holds. */
  leaveOut(reason: string): void {
    this.#leftOut ??= reason;
  }

  /** As a rig has it. */
  config(): Record<string, unknown> {
    const config = Object.fromEntries([...this.fields].map(([key, { value }]) => [key, value]));
    const refined = [...this.fields.values()].flatMap(({ calibrate }) => calibrate ?? []);
    const groups = [...((config.calibrate ?? []) as string[]), ...refined.map(({ group }) => group)];
    const priors = refined.flatMap(({ priorSigma = {} }) => Object.entries(priorSigma));
    if (groups.length > 0) config.calibrate = [...new Set(groups)];
    if (priors.length > 0) config.priorSigma = { ...Object.fromEntries(priors), ...(config.priorSigma as object) };
    return config;
  }
}

export interface Draft {
  /** The rig's keys other than sensors. */
  outline: Map<string, Field>;
  sensors: SensorDraft[];
}

const NUMBERED = ['camera', 'gnss', 'laser', 'lidar', 'pose'];
const STEMS: Record<string, string> = { camera: 'cam', odometry: 'odom', barometer: 'baro', magnetometer: 'mag' };

/** Adds a sensor under a free name: imu, imu1, wheel, wheel1, but cam0, gnss0 and lidar0. */
export function addSensor(sensors: SensorDraft[], type: string, wish?: string): SensorDraft {
  const stem = STEMS[type] ?? type;
  let name = wish ?? (NUMBERED.includes(type) ? `${stem}0` : stem);
  for (let n = 1; sensors.some((other) => other.name === name); n++) name = `${stem}${n}`;
  const sensor = new SensorDraft(name, type);
  sensors.push(sensor);
  return sensor;
}
