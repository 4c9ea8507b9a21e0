// The token lasts as long as the tab, unless its user asks that the browser keeps it.
const KEY = `mins-token:${location.pathname}`;

/** All that may stand in a header and a WebSocket subprotocol. */
export const isWellFormed = (token: string): boolean => /^[\w.-]+$/.test(token);

export function loadToken(): string | undefined {
  try {
    return sessionStorage.getItem(KEY) ?? localStorage.getItem(KEY) ?? undefined;
  } catch {
    return undefined; // The browser forbids storage.
  }
}

export function storeToken(token: string | undefined, isKept = false): void {
  try {
    sessionStorage.removeItem(KEY);
    localStorage.removeItem(KEY);
    if (token) (isKept ? localStorage : sessionStorage).setItem(KEY, token);
  } catch {
    // It then lasts until the page is loaded again.
  }
}
