// From the findings of the moment to diagnoses that are raised once and cleared once.
import { DIAGNOSES, type Diagnosis, type DiagnosisCode } from '../../protocol/diagnosis.js';
import type { Session } from '../session.js';
import type { Finding } from './finding.js';

export interface Case {
  diagnosis: Diagnosis;
  /** When a check last found it. */
  foundAt: number;
}

/** Seconds for which a diagnosis outlasts its finding, so that it does not flicker. */
const LINGER = 1;

const isSame = (a: Finding, b: Finding): boolean => a.code === b.code && a.sensor === b.sensor;

/** These mislead the filter, which then disagrees with the healthy sensors too. */
const MISLEADING: DiagnosisCode[] = ['wrong_mount', 'wheels_swapped', 'wheel_unit'];
const DISAGREEMENTS: DiagnosisCode[] = [
  'rejected',
  'wheel_slip',
  'position_jump',
  'noise_too_low',
  'unusable',
  'weak_geometry',
  'numeric',
  'no_start',
  'no_aiding',
];

/** A fault of the IMU explains all others. That of another sensor explains its own symptoms. */
function isExplained(finding: Finding, causes: Finding[], imuName: string): boolean {
  const isSymptom = DIAGNOSES[finding.code] === 'symptom';
  if (DISAGREEMENTS.includes(finding.code) && causes.some(({ code }) => MISLEADING.includes(code))) return true;
  return causes.some(({ sensor }) => (sensor === finding.sensor ? isSymptom : sensor === imuName));
}

/** @param time on the monitor's clock, and as a stamp */
export function reviewCases(
  session: Session,
  cases: Case[],
  findings: Finding[],
  { now, t }: { now: number; t: number },
): Case[] {
  if (cases.length + findings.length === 0) return cases;
  const causes = findings.filter(({ code }) => DIAGNOSES[code] === 'cause');
  const announce = (code: 'diagnosed' | 'cleared', diagnosis: Diagnosis, message: string): void =>
    session.announce({
      t,
      code,
      message,
      ...(diagnosis.sensor && { sensor: diagnosis.sensor }),
      diagnosis: structuredClone(diagnosis),
    });
  const open: Case[] = [];
  for (const each of cases) {
    const { diagnosis } = each;
    const lasts = now - each.foundAt < LINGER || findings.some((finding) => isSame(finding, diagnosis));
    if (lasts && !isExplained(diagnosis, causes, session.imuName)) open.push(each);
    else
      announce('cleared', diagnosis, `Cleared: ${diagnosis.code}${diagnosis.sensor ? ` of ${diagnosis.sensor}` : ''}.`);
  }
  for (const finding of findings.filter((each) => !isExplained(each, causes, session.imuName))) {
    const known = open.find(({ diagnosis }) => isSame(diagnosis, finding));
    const evidence = Object.fromEntries(Object.entries(finding.evidence).filter(([, value]) => Number.isFinite(value)));
    const diagnosis = { ...finding, evidence, since: known?.diagnosis.since ?? t };
    if (known) Object.assign(known, { diagnosis, foundAt: now });
    else {
      open.push({ diagnosis, foundAt: now });
      announce('diagnosed', diagnosis, `${finding.message} ${finding.fix}`);
    }
  }
  return open;
}
