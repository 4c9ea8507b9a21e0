// Turns the findings of each check into diagnoses that are raised once, revised when their patch changes,
// and cleared once.
import { DIAGNOSES, type Diagnosis, wordDiagnosis } from '../../protocol/diagnosis.js';
import type { Finding } from '../context/finding.js';
import type { RigContext } from '../context/rig-context.js';
import { isApplicable, isSameRepair } from './patches.js';

export interface OpenDiagnosis {
  diagnosis: Diagnosis;
  /** When a check last found the problem. */
  foundAt: number;
  /** Of `noise_too_low`: since when no other fault that could cause it has stood. */
  aloneSince?: number;
  /** The patch that listeners were last told of, when, and how often it has been revised. */
  told?: { patch: Diagnosis['patch']; at: number; revisions: number };
}

/** Seconds for which a diagnosis outlasts its finding, so that it does not flicker. */
const LINGER = 1;
/** Seconds from a patch to its first revision. Each further one waits twice as long, so that none floods the log. */
const REVISION_WAIT = 2;

const isSame = (a: Finding, b: Finding): boolean => a.code === b.code && a.sensor === b.sensor;

const isCause = ({ code }: Finding): boolean => DIAGNOSES[code] === 'cause' || DIAGNOSES[code] === 'misleadingCause';

const isFact = ({ code }: Finding): boolean => DIAGNOSES[code] === 'fact';

const bearsOnEstimate = (finding: Finding): boolean => !isFact(finding) && !['silent', 'no_fix'].includes(finding.code);

/**
 * A fault of the IMU explains every other sensor's findings. A fault of another sensor explains that sensor's symptoms.
 */
function isExplained(finding: Finding, findings: Finding[], imuName: string): boolean {
  if (isFact(finding)) return false;
  if (finding.code === 'silent' && findings.some((each) => isFact(each) && each.sensor === finding.sensor)) return true;
  const causes = findings.filter(isCause);
  const isMisled = causes.some(({ code }) => DIAGNOSES[code] === 'misleadingCause');
  if (isMisled && DIAGNOSES[finding.code] === 'disagreement') return true;
  return causes.some(({ sensor }) => (sensor === finding.sensor ? !isCause(finding) : sensor === imuName));
}

const NOT_FINITE = /(?<![\w-])-?(NaN|Infinity)(?![\w-])/g;

/** A figure that a check could not compute is `?` in the text, and is left out of the evidence. */
export function withFiniteNumbers(finding: Finding): Finding {
  const worded = (text: string): string => text.replace(NOT_FINITE, (word) => (word === finding.sensor ? word : '?'));
  return {
    ...finding,
    message: worded(finding.message),
    evidence: Object.fromEntries(Object.entries(finding.evidence).filter(([, value]) => Number.isFinite(value))),
    fix: worded(finding.fix),
  };
}

function isRevisionDue({ diagnosis: { patch }, told }: OpenDiagnosis, now: number): boolean {
  if (!told) return patch !== undefined;
  return now - told.at >= REVISION_WAIT * 2 ** told.revisions && !isSameRepair(told.patch, patch);
}

/** Raises and clears diagnoses. `now` is on the monitor's clock, and `t` is the stamp of the same instant. */
export function reviewDiagnoses(
  context: RigContext,
  diagnoses: OpenDiagnosis[],
  findings: Finding[],
  { now, t }: { now: number; t: number },
): OpenDiagnosis[] {
  const announce = (code: 'diagnosed' | 'cleared', diagnosis: Diagnosis, message: string, revised = false): void =>
    context.announce({
      t,
      code,
      message,
      ...(diagnosis.sensor && { sensor: diagnosis.sensor }),
      diagnosis: structuredClone(diagnosis),
      ...(revised && { revised }),
    });
  const open: OpenDiagnosis[] = [];
  for (const each of diagnoses) {
    const { diagnosis } = each;
    const lasts = now - each.foundAt < LINGER || findings.some((finding) => isSame(finding, diagnosis));
    if (lasts && !isExplained(diagnosis, findings, context.imuName)) open.push(each);
    else
      announce('cleared', diagnosis, `Cleared: ${diagnosis.code}${diagnosis.sensor ? ` of ${diagnosis.sensor}` : ''}.`);
  }
  for (const finding of findings.filter((each) => !isExplained(each, findings, context.imuName))) {
    const known = open.find(({ diagnosis }) => isSame(diagnosis, finding));
    // A refusal quotes what was sent, which may well be NaN.
    const diagnosis = {
      ...(isFact(finding) ? finding : withFiniteNumbers(finding)),
      since: known?.diagnosis.since ?? t,
    };
    const isNewPatch = diagnosis.patch && JSON.stringify(diagnosis.patch) !== JSON.stringify(known?.diagnosis.patch);
    if (!diagnosis.patch || (isNewPatch && !isApplicable(context.rig, diagnosis.patch))) delete diagnosis.patch;
    const entry: OpenDiagnosis = Object.assign(known ?? {}, { diagnosis, foundAt: now });
    if (!known) open.push(entry);
    else if (!isRevisionDue(entry, now)) continue;
    const { told } = entry;
    if (told ?? diagnosis.patch)
      entry.told = { patch: structuredClone(diagnosis.patch), at: now, revisions: told ? told.revisions + 1 : 0 };
    announce('diagnosed', diagnosis, wordDiagnosis(diagnosis), known !== undefined);
  }
  const codes = new Set(
    open
      .map(({ diagnosis }) => diagnosis)
      .filter(bearsOnEstimate)
      .map(({ code }) => code),
  );
  for (const each of open)
    if (each.diagnosis.code === 'noise_too_low') each.aloneSince = codes.size > 1 ? now : (each.aloneSince ?? now);
  return open;
}
