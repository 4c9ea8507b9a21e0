import type { VNode } from 'preact';
import type { Link } from '../data/link.js';
import { FleetView } from './fleet-view.js';
import { useLive } from './hooks.js';
import { Outcomes } from './outcomes.js';
import { Refusal } from './parts.js';
import { RobotView } from './robot-view.js';
import { fleetHash, robotIn } from './routes.js';
import { SignIn } from './sign-in.js';
import { Welcome } from './welcome.js';

const LINK_STATES = {
  connecting: ['wait', 'Connecting'],
  live: ['good', 'Live'],
  stalled: ['bad', 'Not responding'],
  down: ['bad', 'Reconnecting'],
  locked: ['off', 'Signed out'],
};

function TopBar({ link }: { link: Link }): VNode {
  const [tone, label] = LINK_STATES[link.state];
  return (
    <header class="top-bar">
      <a class="brand" href={fleetHash()}>
        <img src="dashboard/icon.svg" alt="" width={22} height={22} />
        MINS
      </a>
      <span class={`status ${tone}`} role="status">
        {label}
      </span>
      <a href="docs">API</a>
      {link.access?.name && (
        <>
          <span class="muted who">
            {link.access.name} ({link.access.role})
          </span>
          <button onClick={() => link.signOut()}>Sign out</button>
        </>
      )}
    </header>
  );
}

function Missing({ id }: { id: string }): VNode {
  return (
    <div class="sheet">
      <h1>No robot “{id}”</h1>
      <p>
        It was deleted, has not connected yet, or is not one that your token is for. It shows here when it connects.
      </p>
      <a href={fleetHash()}>Back to the fleet</a>
    </div>
  );
}

function Content({ link, id }: { link: Link; id?: string }): VNode | null {
  if (link.state === 'locked') return <SignIn link={link} />;
  if (!link.access) return null;
  const { robots } = link.fleet;
  const robot = robots.get(id ?? '');
  // The fleet's view is only hidden, so that it is as its user left it when they come back.
  return (
    <>
      {robots.size > 0 && <FleetView robots={[...robots.values()]} api={link.api} opened={id} />}
      {robots.size === 0 && !id && <Welcome base={link.api.base} access={link.access} />}
      {id && (robot ? <RobotView key={id} robot={robot} link={link} /> : <Missing id={id} />)}
    </>
  );
}

export function App({ link }: { link: Link }): VNode {
  useLive(link);
  const id = robotIn(location.hash);
  return (
    <>
      <TopBar link={link} />
      {link.isCutOff && <Refusal problem={link.problem}>Trying again; nothing below is live.</Refusal>}
      <main class={link.isCutOff ? 'stale' : undefined}>
        <Content link={link} id={id} />
      </main>
      <Outcomes actions={link.actions} />
    </>
  );
}
