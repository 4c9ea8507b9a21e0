import type { VNode } from 'preact';
import { useEffect, useRef, useState } from 'preact/hooks';
import { Problem } from '../data/api.js';
import type { Link } from '../data/link.js';
import { isWellFormed } from '../data/token.js';
import { Refusal } from './parts.js';

const MALFORMED = new Problem('malformed', 'This is not a token.', 'Paste all of it, from mins.key. on, and no more.');

export function SignIn({ link }: { link: Link }): VNode {
  const [field, keep] = [useRef<HTMLInputElement>(null), useRef<HTMLInputElement>(null)];
  const [isMalformed, setMalformed] = useState(false);
  useEffect(() => field.current?.focus(), []);

  function submit(event: Event): void {
    event.preventDefault();
    const token = field.current?.value.trim() ?? '';
    setMalformed(!isWellFormed(token));
    if (isWellFormed(token)) link.signIn(token, keep.current?.checked ?? false);
  }

  return (
    <form class="sheet narrow" onSubmit={submit}>
      <h1>This server needs a token</h1>
      <label class="field">
        Token
        <input ref={field} type="password" required autocomplete="current-password" placeholder="mins.key.…" />
      </label>
      <label>
        <input ref={keep} type="checkbox" /> Keep it in this browser
      </label>
      <Refusal problem={isMalformed ? MALFORMED : link.problem} />
      <button class="primary" aria-disabled={link.candidate !== undefined}>
        {link.candidate ? 'Signing in…' : 'Sign in'}
      </button>
      <p class="muted">To make one, run this on the server. The role admin can also reset robots and switch sensors.</p>
      <pre>mins token create NAME --role viewer</pre>
    </form>
  );
}
