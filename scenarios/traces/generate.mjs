// Writes cellular.trace: 20 s of a made-up mobile link, in Mahimahi's format. Its rate wanders around 8 Mbit/s, as a
// random walk of its logarithm, and twice falls to nothing for a moment. Run it with: node generate.mjs > cellular.trace

const MS = 20_000;
const OUTAGES = [
  [7200, 7450],
  [15_100, 15_220],
];

let state = 11;
function uniform() {
  state = (state * 48_271) % 2_147_483_647;
  return state / 2_147_483_647;
}

let [level, credit] = [0, 0];
for (let ms = 1; ms <= MS; ms++) {
  if (ms % 50 === 0) level = 0.97 * level + 0.4 * (uniform() - 0.5);
  if (OUTAGES.some(([from, to]) => ms > from && ms <= to)) continue;
  for (credit += (8000 * Math.exp(level)) / (1504 * 8); credit >= 1; credit--) console.log(ms);
}
console.log(MS);
