/** Stored history holds a status as its index here, so the order must not change. */
export const POSE_STATUSES = ['tracking', 'deadReckoning', 'lost'] as const;
