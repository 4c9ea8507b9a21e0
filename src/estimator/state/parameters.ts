// Values that a sensor's model depends on, such as a datum, a bias or a scale, as part of the state.
import { addVariances, allocate, type Block, type Covariance, release, scaleBlock } from './covariance.js';
import type { Parameter, State, Walk } from './state.js';

export type EstimatedParameter = Parameter & { block: Block };

export interface ParameterPrior extends Pick<Parameter, 'walk' | 'isHeight'> {
  sigmas: number[];
  /** Zeros by default. */
  values?: number[];
}

/** The walk of a first-order Gauss-Markov process whose values settle at `sigmas`. */
export const gaussMarkov = (sigmas: number[], correlationSeconds: number): Walk => ({
  densities: sigmas.map((sigma) => sigma * Math.sqrt(2 / correlationSeconds)),
  correlationSeconds,
});

/** Adds values to the state, independent of the rest. Values that forks must keep go through `Updater.parameter`. */
export function addParameter(
  state: State,
  { sigmas, values = sigmas.map(() => 0), ...kind }: ParameterPrior,
): EstimatedParameter {
  const block = allocate(
    state.covariance,
    sigmas.map((sigma) => sigma ** 2),
  );
  const parameter = { values, isRotation: false, block, ...kind };
  state.parameters.push(parameter);
  return parameter;
}

export function removeParameter(state: State, parameter: Parameter): void {
  if (!parameter.block) return;
  release(state.covariance, parameter.block);
  state.parameters.splice(state.parameters.indexOf(parameter), 1);
}

/** x ← φ x + w over `dt` seconds, with φ = exp(−dt / τ), which is 1 for a random walk. */
function walkParameter(P: Covariance, parameter: Parameter, block: Block, walk: Walk, dt: number): void {
  const { densities, correlationSeconds: τ } = walk;
  const φ = τ ? Math.exp(-dt / τ) : 1;
  const noiseSeconds = τ ? (-τ / 2) * Math.expm1((-2 * dt) / τ) : dt;
  if (τ) {
    parameter.values = parameter.values.map((value) => φ * value);
    scaleBlock(P, block, φ);
  }
  addVariances(
    P,
    block,
    densities.map((density) => density ** 2 * noiseSeconds),
  );
}

/** Advances the parameters that walk by `dt` seconds. They change slowly, so once for each clone is often enough. */
export function walkParameters(state: State, dt: number): void {
  for (const parameter of state.parameters) {
    const { block, walk } = parameter;
    if (block && walk) walkParameter(state.covariance, parameter, block, walk, dt);
  }
}
