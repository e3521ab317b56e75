const TURN_MS = 40;

/** Returns a function for a long job to await often. Now and then it lets signals and timers run. */
export function turnTaker(onTurn?: () => void): () => Promise<void> {
  let due = Date.now() + TURN_MS;
  return async () => {
    if (Date.now() < due) return;
    onTurn?.();
    await new Promise((resolve) => (globalThis.setImmediate ?? setTimeout)(resolve));
    due = Date.now() + TURN_MS;
  };
}
