import type { ComponentChildren, VNode } from 'preact';
import type { Problem } from '../data/api.js';
import { CONDITIONS } from '../data/condition.js';
import type { Condition } from '../data/robot.js';

export function Status({ condition }: { condition: Condition }): VNode {
  const { label, tone, meaning } = CONDITIONS[condition];
  return (
    <span class={`status ${tone}`} title={meaning}>
      {label}
    </span>
  );
}

/** A message may also start with a key, whose case must stay. */
export const capitalized = (message: string): string =>
  message.replace(/^(the|there|this|a|no) /, (word) => word[0].toUpperCase() + word.slice(1));

/** In the server's own words. */
export function Refusal({ problem, children }: { problem?: Problem; children?: ComponentChildren }): VNode | null {
  if (!problem) return null;
  return (
    <p class="notice bad" role="alert">
      <strong>{capitalized(problem.message)} </strong> {problem.fix} {children}
    </p>
  );
}

interface CardProps {
  title: string;
  note?: ComponentChildren;
  class?: string;
  children: ComponentChildren;
}

export function Card({ title, note, class: kind = '', children }: CardProps): VNode {
  return (
    <section class={`card ${kind}`} aria-label={title}>
      <header>
        <h2>{title}</h2>
        {note && <span class="muted">{note}</span>}
      </header>
      {children}
    </section>
  );
}
