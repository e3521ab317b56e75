import { expect, test } from 'vitest';
import { Random } from '../../src/common/random.js';
import { Round } from '../../src/engine/structures/round.js';

test.each([
  [0, 20],
  [7, 39],
  [100, 1125],
  [5, 40_000],
])('members with ids from %i to %i take turns in order, as they come and go', (first, end) => {
  const random = new Random(1, 'round');
  const byId = Array.from({ length: end }, (_, id) => ({ id }));
  const round = new Round(byId, first, end);
  const present = new Set<number>();
  for (let step = 0; step < 200; step++) {
    const [oldest] = present;
    const id = step === 0 ? end - 1 : step % 3 ? first + Math.floor(random.uniform() * (end - first)) : oldest;
    if (present.delete(id)) round.remove(byId[id]);
    else if (id !== undefined && present.add(id)) round.add(byId[id]);
    const turns = [];
    for (round.rewind(); round.resume(); round.pass()) turns.push(round.resume().id);
    expect(turns).toEqual([...present].sort((a, b) => a - b));
    expect(round.size).toBe(present.size);
  }
});
