// The tab's title and icon, which are all that shows of a page in the background.
import { CONDITIONS, needsAttention, toneOf } from '../data/condition.js';
import type { Link } from '../data/link.js';
import { robotIn } from './routes.js';

/** A mark on a colour. They are part of the script, since one is needed just when the server is gone. */
const iconOf = (colour: string): string =>
  `data:image/svg+xml,${encodeURIComponent(
    `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 32 32"><rect width="32" height="32" rx="8" fill="${colour}"/>` +
      '<path d="M13.5 6h5l-1 13h-3zm.25 16h4.5v4.5h-4.5z" fill="#fff"/></svg>',
  )}`;
const ICONS = { plain: 'dashboard/icon.svg', warn: iconOf('#c77700'), bad: iconOf('#c9302c') };

/** What is wrong comes first, since a narrow tab cuts the rest off. */
function describe(link: Link): [title: string, icon: keyof typeof ICONS] {
  const id = robotIn(location.hash);
  const subject = id ?? 'Fleet';
  if (link.state === 'locked') return ['Signed out', 'warn'];
  if (link.isCutOff) return [`Not live · ${subject}`, 'bad'];
  if (link.state === 'connecting') return [`Connecting · ${subject}`, 'plain'];
  if (id === undefined) {
    const tones = [...link.fleet.robots.values()].filter(needsAttention).map(toneOf);
    if (tones.length === 0) return [subject, 'plain'];
    return [`(${tones.length}) ${subject}`, tones.includes('bad') ? 'bad' : 'warn'];
  }
  const robot = link.fleet.robots.get(id);
  if (!robot) return [`No robot · ${id}`, 'warn'];
  const tone = toneOf(robot);
  if (tone === 'good') return [id, 'plain'];
  const label = robot.condition === 'tracking' ? 'Warning' : CONDITIONS[robot.condition].label;
  return [`${label} · ${id}`, tone === 'bad' ? 'bad' : 'warn'];
}

export function followInTab(link: Link): void {
  const element = document.querySelector('link[rel=icon]');
  const update = (): void => {
    const [subject, icon] = describe(link);
    const [title, href] = [`${subject} · MINS`, ICONS[icon]];
    if (document.title !== title) document.title = title;
    if (element?.getAttribute('href') !== href) element?.setAttribute('href', href);
  };
  link.onNews = update;
  addEventListener('hashchange', update);
  update();
}
