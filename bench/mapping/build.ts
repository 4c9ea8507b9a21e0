// Builds the map of one recording, and prints what each stage cost.
import { openRecording, renderMap, writeMapFolder } from '#src/mapping/index.js';
import { surveyRecording } from '#src/mapping/survey-recording.js';
import type { RecordedPacket } from '#src/recordings/index.js';

export interface Cost {
  /** Of CPU, on all threads. The filter's include the start of the process and reading the recording. */
  seconds: Record<string, number>;
  peakMegabytes: number;
  keyframes: number;
  loops: number;
}

const seconds: Cost['seconds'] = {};
let spent = 0;
function endStage(name: string): void {
  const { user, system } = process.cpuUsage();
  seconds[name] = (user + system) / 1e6 - spent;
  spent += seconds[name];
}

const [place, out] = process.argv.slice(2);
const recording = openRecording(place);
const rig = recording.rig();
if (!rig) throw new Error(`${place} has no rig.`);
const read = recording.packets.bind(recording);
recording.packets = async function* (...options): AsyncGenerator<RecordedPacket> {
  yield* read(...options);
  endStage('filter');
};

const survey = await surveyRecording(recording, rig);
endStage('loops');
const map = await renderMap(survey.scans);
endStage('render');
writeMapFolder(out, { ...map, survey });
endStage('write');
const cost: Cost = {
  seconds,
  peakMegabytes: process.resourceUsage().maxRSS / 1024,
  keyframes: survey.scans.length,
  loops: survey.loops.filter(({ isKept }) => isKept).length,
};
console.log(JSON.stringify(cost));
