// From a recording to its map.
import { InputError } from '../protocol/input-error.js';
import { type Rig, sensorsOfType } from '../protocol/rig.js';
import type { Recording } from '../recordings/index.js';
import { checkRenderOptions, type RenderedMap, renderMap, type RenderOptions } from './render/index.js';
import { surveyRecording } from './survey-recording.js';
import type { Survey, SurveyOptions } from './survey.js';

export type MappingOptions = SurveyOptions & RenderOptions;

/** A rendered map and its survey. `warnings` includes the survey's warnings. */
export interface BuiltMap extends RenderedMap {
  survey: Survey;
}

/** The survey's share of the progress. */
const SURVEY_SHARE = 0.9;

/** The kinds of map that the rig's scans may give. Throws an InputError if it has no scanner. */
export function mapKindsOf(rig: Rig, { grid }: RenderOptions): ('grid' | 'cloud')[] {
  const [hasLaser, hasLidar] = (['laser', 'lidar'] as const).map((type) =>
    sensorsOfType(rig, type).some(([, { enabled }]) => enabled),
  );
  // With both, the LiDAR may turn out to have no scans.
  if (hasLidar && !grid) return hasLaser ? ['cloud', 'grid'] : ['cloud'];
  if (hasLaser || hasLidar) return ['grid'];
  throw new InputError(
    'bad_config',
    'sensors',
    'has no laser or LiDAR that is enabled, and a map is made of their scans',
    'Add a sensor of the type laser or lidar to the rig. For a trajectory alone, use mins run.',
  );
}

/** Rejects with an InputError, or with the signal's reason. */
export async function mapRecording(recording: Recording, rig: Rig, options: MappingOptions = {}): Promise<BuiltMap> {
  const { signal, onSkipped, onProgress } = options;
  checkRenderOptions(options);
  mapKindsOf(rig, options);
  const survey = await surveyRecording(recording, rig, {
    signal,
    onSkipped,
    onProgress: (share) => onProgress?.(SURVEY_SHARE * share),
  });
  const map = await renderMap(survey.scans, {
    ...options,
    onProgress: (share) => onProgress?.(SURVEY_SHARE + (1 - SURVEY_SHARE) * share),
  });
  return { ...map, survey, warnings: [...survey.warnings, ...map.warnings] };
}
