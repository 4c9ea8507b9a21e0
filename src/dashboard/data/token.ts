// The token lasts as long as the tab, unless its user asks that the browser keeps it.
const KEY = `mins-token:${location.pathname}`;
/** The browser holds the time of its last sign-out, and a tab the time that held when it signed in. */
const SIGN_OUT_KEY = `mins-signed-out:${location.pathname}`;

/** All that may stand in a header and a WebSocket subprotocol. */
export const isWellFormed = (token: string): boolean => /^[\w.-]+$/.test(token);

/** Where the browser forbids storage, a token lasts until the page is loaded again. */
function ifAllowed<Result>(use: () => Result): Result | undefined {
  try {
    return use();
  } catch {
    return undefined;
  }
}

export const lastSignOut = (): string => ifAllowed(() => localStorage.getItem(SIGN_OUT_KEY)) ?? '';

export const loadToken = (): string | undefined =>
  ifAllowed(() => {
    // A tab that was asleep or closed during a sign-out has not heard of it.
    if ((sessionStorage.getItem(SIGN_OUT_KEY) ?? '') !== lastSignOut()) sessionStorage.removeItem(KEY);
    return sessionStorage.getItem(KEY) ?? localStorage.getItem(KEY) ?? undefined;
  });

export function storeToken(token: string, isKept: boolean): void {
  ifAllowed(() => {
    sessionStorage.removeItem(KEY);
    sessionStorage.setItem(SIGN_OUT_KEY, lastSignOut());
    (isKept ? localStorage : sessionStorage).setItem(KEY, token);
  });
}

/** Leaves any other token, which another tab may have stored since. */
export function forgetToken(token: string): void {
  ifAllowed(() => {
    for (const storage of [sessionStorage, localStorage]) if (storage.getItem(KEY) === token) storage.removeItem(KEY);
  });
}

export function signOutEverywhere(): void {
  ifAllowed(() => {
    for (const storage of [sessionStorage, localStorage]) storage.removeItem(KEY);
    localStorage.setItem(SIGN_OUT_KEY, String(Date.now()));
  });
}
