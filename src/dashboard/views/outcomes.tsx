// Tells how each of the user's actions stands, whichever view is open.
import type { VNode } from 'preact';
import { useEffect } from 'preact/hooks';
import { type Action, type Actions, isOpen } from '../data/actions.js';
import type { Tone } from '../data/condition.js';
import { timeOfDay } from './format.js';
import { capitalized } from './parts.js';

const SLOW_MS = 2000;
/** How long plain good news stays. */
const SHOWN_MS = 12_000;

function describe({ job: { words, check }, state, at, problem, unstored }: Action): [Tone, string, string] {
  const isAnswered = problem !== undefined && problem.code !== 'unreachable';
  const reason = problem ? `${capitalized(problem.message)} ${problem.fix}` : '';
  switch (state) {
    case 'pending':
      return performance.now() - at < SLOW_MS
        ? ['wait', `${words.pending}…`, '']
        : ['warn', `${words.pending}…`, `The server has not answered yet.${check ? ' It may still happen.' : ''}`];
    case 'unknown':
      return [
        'warn',
        `${words.pending}…`,
        `${isAnswered ? reason : 'The answer was lost.'} It may have happened, or still happen. The page is finding out.`,
      ];
    case 'failed':
      return [
        'bad',
        `${words.failed}.`,
        isAnswered || !check ? reason : 'The server answers again, and shows no sign of it.',
      ];
    case 'done': {
      const title = `${words.done} at ${timeOfDay(at)}.`;
      if (unstored !== undefined)
        return [
          'warn',
          title,
          `It could not be stored, so a restart of the server may undo it. ${capitalized(unstored)}`,
        ];
      return isAnswered ? ['warn', title, `It is in force, but the server answered: ${reason}`] : ['good', title, ''];
    }
  }
}

function Outcome({ action, actions }: { action: Action; actions: Actions }): VNode {
  const [tone, title, detail] = describe(action);
  const fades = tone === 'good' && !document.hidden;
  useEffect(() => {
    const timer = fades ? setTimeout(() => actions.dismiss(action), SHOWN_MS) : undefined;
    return () => clearTimeout(timer);
  }, [action, fades]);
  return (
    <div class={`notice with-button ${tone}`}>
      <p role={tone === 'bad' ? 'alert' : undefined}>
        <strong>{title}</strong> {detail}
      </p>
      {tone !== 'wait' && <button onClick={() => actions.dismiss(action)}>Hide</button>}
    </div>
  );
}

export function Outcomes({ actions }: { actions: Actions }): VNode {
  const isWaiting = actions.all.some((action) => isOpen(action) && action.job.check);
  useEffect(() => {
    // A page that is left or loaded anew cannot tell the outcome.
    const ask = (event: Event): void => event.preventDefault();
    if (isWaiting) addEventListener('beforeunload', ask);
    return () => removeEventListener('beforeunload', ask);
  }, [isWaiting]);
  const shown = actions.all.filter(({ state, job }) => state !== 'done' || job.words.done);
  return (
    <section class="outcomes" aria-label="Actions" aria-live="polite">
      {shown.map((action) => (
        <Outcome key={action.job.key} action={action} actions={actions} />
      ))}
    </section>
  );
}
