import { OUTLYING_SIGMAS } from '../../../protocol/calibration.js';
import { type Finding, rounded } from '../../context/finding.js';
import { nominalCalibration } from '../../filter/nominal-calibration.js';
import { departuresOf, groupsIn, isCalibrating, isEstimated, valueName } from '../../fusion/calibration.js';
import type { Check, CheckInput } from '../check.js';

/** The sensor's estimate that lies furthest from the rig's value, if its prior cannot explain that. */
function outlyingValue({ context, life }: CheckInput, sensor: string): Finding[] {
  const calibration = life.calibrationOf(sensor);
  const groups = groupsIn(calibration).filter(([, each]) => isEstimated(each));
  if (groups.length === 0) return [];
  const nominal = nominalCalibration(context.rig.sensors[sensor]);
  const { group, parameter, index, sigmas } = groups
    .flatMap(([group, parameter]) =>
      departuresOf(parameter, nominal[group]).map((each, index) => ({
        group,
        parameter,
        index,
        sigmas: Math.abs(each),
      })),
    )
    .reduce((worst, each) => (each.sigmas > worst.sigmas ? each : worst));
  if (!(sigmas > OUTLYING_SIGMAS)) return [];
  const { names, values, prior } = parameter;
  const [estimate, stated] = [values[index], (parameter.stated ?? (nominal[group] ?? parameter).values)[index]];
  return [
    {
      code: 'calibration_outlier',
      sensor,
      message: `${valueName(sensor, group, names[index])} is estimated at ${rounded(estimate)}, ${rounded(sigmas)} prior sigmas from the rig's ${rounded(stated)}.`,
      evidence: { estimate, stated, prior: prior[index], sigmas },
      fix: `Measure it again and correct the rig, or raise priorSigma of ${sensor}; if the rig is right, look for another fault that the estimate is making up for.`,
    },
  ];
}

export const checkCalibration: Check = (input) => {
  const { context, life } = input;
  if (life.leader && !life.leader.state.imuScale && !isCalibrating(life.leader.state)) return [];
  const aiding = context.aiding.filter(([, { enabled }]) => enabled).map(([name]) => name);
  const sensors = life.leader?.state.imuScale ? [context.imuName, ...aiding] : aiding;
  return sensors.flatMap((sensor) => outlyingValue(input, sensor));
};
