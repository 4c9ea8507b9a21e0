/** A session id, or the start of one followed by `*`. */
export const SESSION_PATTERN = '^(\\*|[A-Za-z0-9][A-Za-z0-9_-]{0,63}\\*?)$';

/** Without patterns, every session is covered. */
export const covers = (patterns: readonly string[] | undefined, id: string): boolean =>
  patterns?.some((pattern) => (pattern.endsWith('*') ? id.startsWith(pattern.slice(0, -1)) : id === pattern)) ?? true;
