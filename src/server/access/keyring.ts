import { timingSafeEqual } from 'node:crypto';
import { stat } from 'node:fs/promises';
import { InputError } from '../../protocol/input-error.js';
import { ServiceError } from '../../protocol/service-error.js';
import { hashOf, newSecret } from './secret.js';
import { hasExpired, readTokens, type Token, tokenFileOf, type TokenPlace } from './token-file.js';

/** What a caller may do. */
export type Grant = Pick<Token, 'role' | 'sessions'> & Partial<Pick<Token, 'name' | 'sha256'>>;

/** Everybody's, on a server without tokens. */
const ANONYMOUS: Grant = { role: 'admin' };

const ASK = "Ask the server's operator for a new one, from `mins token create`.";
const unauthorized = (problem: string, fix = ASK): ServiceError => new ServiceError('unauthorized', problem, fix);

const versionOf = (file: string): Promise<string> =>
  stat(file, { bigint: true }).then(
    ({ ino, size, mtimeNs, ctimeNs }) => [ino, size, mtimeNs, ctimeNs].join(),
    ({ code }: NodeJS.ErrnoException) => String(code),
  );

/** The tokens that a server accepts. Once it has seen a token file, in whatever state, it never does without tokens. */
export class Keyring {
  readonly file: string;
  /** Called when the file has been read again. */
  onChange: ((before: Token[], after: Token[]) => void) | undefined;
  #stored: Token[] = [];
  #tokens = new Map<string, { token: Token; digest: Buffer }>();
  readonly #own: Token[] = [];
  #isRequired = false;
  #fault: Error | undefined;
  #version: string | undefined;
  #refreshing: Promise<void> | undefined;

  private constructor(file: string) {
    this.file = file;
  }

  /** Rejects with an InputError if the file cannot be used. One that is named must exist: its disk may not be mounted. */
  static async open(place: TokenPlace): Promise<Keyring> {
    const keyring = new Keyring(tokenFileOf(place));
    keyring.#isRequired = place.tokenFile !== undefined;
    await keyring.refresh();
    if (keyring.#fault) throw keyring.#fault;
    return keyring;
  }

  get isRequired(): boolean {
    return this.#isRequired;
  }

  /** Why the file cannot be used, for the operator. */
  get fault(): Error | undefined {
    return this.#fault;
  }

  /** The same, for callers. It is not their token's fault, so they should try again. */
  get outage(): ServiceError | undefined {
    const fix = "Try again later. The server's log tells its operator why.";
    return this.#fault && new ServiceError('unavailable', 'the server cannot check tokens', fix);
  }

  /** Reads the file if it has changed. It never rejects. */
  refresh(): Promise<void> {
    return (this.#refreshing ??= this.#read().finally(() => (this.#refreshing = undefined)));
  }

  /** An admin token for clients inside this process. It is never stored, and does not make tokens required. */
  lend(name: string): string {
    const secret = newSecret();
    this.#own.push({ name, role: 'admin', created: new Date().toISOString(), sha256: hashOf(secret) });
    this.#setTokens(this.#stored);
    return secret;
  }

  isLent({ sha256 }: Grant): boolean {
    return this.#own.some((token) => token.sha256 === sha256);
  }

  /** The grant of whoever shows `secret`, or the refusal. */
  identify(secret: string | undefined): Grant | ServiceError {
    const digest = secret === undefined ? undefined : Buffer.from(hashOf(secret), 'hex');
    let grant: Grant | undefined;
    for (const entry of digest ? this.#tokens.values() : [])
      if (digest && timingSafeEqual(entry.digest, digest)) grant = entry.token;
    if (!grant && digest && this.#isRequired) return this.outage ?? unauthorized('the token is unknown or revoked');
    grant ??= ANONYMOUS;
    return this.lapse(grant) ?? grant;
  }

  /** Why a grant no longer holds, if it does not. */
  lapse({ sha256, role, sessions }: Grant): ServiceError | undefined {
    if (!this.#isRequired) return undefined;
    if (this.#fault) return this.outage;
    if (sha256 === undefined) {
      const fix = 'Send the header "Authorization: Bearer TOKEN", with a token from `mins token create`.';
      return unauthorized('this server needs a token', fix);
    }
    const token = this.#tokens.get(sha256)?.token;
    if (!token) return unauthorized('the token was revoked');
    if (hasExpired(token)) return unauthorized('the token has expired');
    const isSame = token.role === role && String(token.sessions) === String(sessions);
    return isSame ? undefined : unauthorized("the token's rights have changed", 'Connect again.');
  }

  async #read(): Promise<void> {
    const version = await versionOf(this.file);
    if (version === this.#version && !this.#fault) return;
    this.#version = version;
    try {
      const tokens = await readTokens(this.file);
      if (!tokens && !this.#isRequired) return;
      if (!tokens) throw new InputError('bad_config', this.file, 'does not exist', 'Make it with `mins token create`.');
      this.onChange?.(this.#stored, tokens);
      this.#setTokens(tokens);
      this.#fault = undefined;
    } catch (error) {
      this.#fault = error as Error;
    }
    this.#isRequired = true;
  }

  #setTokens(tokens: Token[]): void {
    this.#stored = tokens;
    this.#tokens = new Map(
      [...tokens, ...this.#own].map((token) => [token.sha256, { token, digest: Buffer.from(token.sha256, 'hex') }]),
    );
  }
}
