import type { JSX, VNode } from 'preact';

/** The ids of a fleet often differ only at their end, so that stays. */
const END_LETTERS = 8;
const WHOLE_LETTERS = 12;

/** A link that gives up the middle of a long name when there is no room. */
export function NameLink({ name, ...link }: { name: string } & JSX.IntrinsicElements['a']): VNode {
  const cut = name.length > WHOLE_LETTERS ? name.length - END_LETTERS : name.length;
  return (
    <a title={name} aria-label={name} data-name={name} {...link}>
      <span class="shrinking">{name.slice(0, cut)}</span>
      {name.slice(cut)}
    </a>
  );
}
