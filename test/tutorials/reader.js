// Follows a page of the manual as its reader would, in an empty folder where the package is installed.
//
// A block that starts with a file's name in a comment is saved as that file. A shell block is run, in the background
// if it says "# keeps running". A text block quotes earlier output, with "..." for lines that are left out.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';

const PROJECT = fileURLToPath(new URL('../../', import.meta.url));
/** The pages' server. The real one gets a free port, and its address takes this one's place. */
const ADDRESS = 'http://127.0.0.1:8080';
/** From this heading on, a tutorial's commands need a real robot. */
const OWN_ROBOT = /^## With your own /m;
const PATIENCE_MS = 60_000;
/** Those that test/run.js has chosen for short runs on busy cores. */
const V8_FLAGS = process.execArgv.filter((flag) => !flag.startsWith('--inspect')).join(' ');

/** Stands in for npx. In haste, streams run as fast as the server takes them. */
const npx = (isHasty) => `#!/bin/sh
[ "$1" = mins ] && shift || exit 127
case " $* " in
  " serve "*) set -- "$@" --port 0 --no-warm-up ${isHasty ? '--workers 1' : ''};;
  *" --to "*) set -- "$@" ${isHasty ? '--speed max' : ''};;
esac
exec node ${V8_FLAGS} node_modules/mins-server/dist/cli/main.js "$@"
`;

/** The fenced blocks of a page, as `{language, text}`. */
export function blocksOf(page) {
  const [tutorial] = fs.readFileSync(path.join(PROJECT, page), 'utf8').split(OWN_ROBOT);
  return [...tutorial.matchAll(/^```(\w*)\n(.*?)^```$/gms)].map(([, language, text]) => ({ language, text }));
}

function isQuoted(quote, output) {
  let from = 0;
  return quote.split(/^\.\.\.\n/m).every((lines) => {
    const at = `\n${output}`.indexOf(`\n${lines}`, from);
    from = at + lines.length;
    return at >= 0;
  });
}

export class Reader {
  folder = fs.mkdtempSync(path.join(os.tmpdir(), 'mins-tutorial-'));
  /** Of the server, once the page has started one. */
  url;
  #runs = [];

  constructor({ isHasty = true } = {}) {
    fs.mkdirSync(this.at('node_modules/.bin'), { recursive: true });
    fs.symlinkSync(PROJECT, this.at('node_modules/mins-server'));
    fs.symlinkSync(process.execPath, this.at('node_modules/.bin/node'));
    fs.writeFileSync(this.at('node_modules/.bin/npx'), npx(isHasty), { mode: 0o755 });
  }

  at(name) {
    return path.join(this.folder, name);
  }

  /** Throws if a command fails or a quote is not in the output. Returns the number of quotes. */
  async follow(blocks) {
    for (const { language, text } of blocks) {
      const file = /^(?:#|\/\/) (\S+\.\w+)\n/.exec(text)?.[1];
      if (language === 'text') await this.#find(text);
      else if (language === 'sh') await this.run(text);
      else if (file) this.save(file, text);
      else throw new Error(`this block is neither a file, commands nor output:\n${text}`);
    }
    return blocks.filter(({ language }) => language === 'text').length;
  }

  save(file, text) {
    fs.writeFileSync(this.at(file), this.#withServer(text));
  }

  /** Returns what the commands have printed. */
  async run(commands) {
    const inherited = Object.entries(process.env).filter(([name]) => !name.startsWith('MINS_'));
    const PATH = `${this.at('node_modules/.bin')}${path.delimiter}${process.env.PATH}`;
    const env = { ...Object.fromEntries(inherited), PATH, no_proxy: '127.0.0.1' };
    const script = `exec 2>&1\n${this.#withServer(commands)}`;
    const child = spawn('bash', ['-ec', script], { cwd: this.folder, env, detached: true });
    const run = { child, output: '', hasEnded: false };
    child.stdout.setEncoding('utf8').on('data', (text) => (run.output += text));
    const ended = once(child, 'close').finally(() => (run.hasEnded = true));
    this.#runs.push(Object.assign(run, { ended }));
    if (commands.includes('# keeps running')) {
      await this.#until(() => run.output.includes('\n') || run.hasEnded);
      this.url ??= /http:\/\/127\.0\.0\.1:\d+/.exec(run.output)?.[0];
      if (!run.hasEnded) return run.output;
    } else if ((await ended)[0] === 0) return run.output;
    throw new Error(`${commands}failed:\n${run.output}`);
  }

  async close() {
    const running = this.#runs.filter(({ hasEnded }) => !hasEnded);
    for (const { child } of running) process.kill(-child.pid, 'SIGKILL');
    await Promise.all(running.map(({ ended }) => ended));
    fs.rmSync(this.folder, { recursive: true });
  }

  #withServer(text) {
    if (text.includes(ADDRESS) && !this.url) throw new Error(`no server has been started for:\n${text}`);
    return text.replaceAll(ADDRESS, this.url);
  }

  /** Only a program that keeps running can still print what is waited for. */
  async #until(condition) {
    for (let waited = 0; waited < PATIENCE_MS && !condition(); waited += 20) {
      if (this.#runs.every(({ hasEnded }) => hasEnded)) break;
      await sleep(20);
    }
    return condition();
  }

  async #find(quote) {
    const outputs = () => this.#runs.map(({ output }) => output.replaceAll(this.url ?? ADDRESS, ADDRESS));
    if (await this.#until(() => outputs().some((output) => isQuoted(quote, output)))) return;
    throw new Error(`the page quotes\n${quote}but the output is\n${outputs().join('\n')}`);
  }
}
