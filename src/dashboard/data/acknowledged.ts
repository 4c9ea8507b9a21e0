// The absences of robots that this browser's user has acknowledged. Its tabs share them.
const MOST_KEPT = 5000;

interface Absent {
  id: string;
  absence: string;
}

const storageKey = (): string => `mins-acknowledged:${location.pathname}`;

/** Each robot's last acknowledged absence, with the newest at the end. */
let absences = new Map<string, string>();

function load(): void {
  try {
    absences = new Map(JSON.parse(localStorage.getItem(storageKey()) ?? '[]') as [string, string][]);
  } catch {
    // The browser forbids storage, or holds something else under the key.
  }
}

export function followAcknowledgements(): void {
  load();
  addEventListener('storage', load);
}

export const isAcknowledged = ({ id, absence }: Absent): boolean => absences.get(id) === absence;

export function acknowledge(robots: Absent[]): void {
  for (const { id, absence } of robots) {
    absences.delete(id);
    absences.set(id, absence);
  }
  try {
    localStorage.setItem(storageKey(), JSON.stringify([...absences].slice(-MOST_KEPT)));
  } catch {
    // It then lasts until the page is loaded again.
  }
}
