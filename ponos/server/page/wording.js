// Puts results into words. docs/api.md states these rules.

// In points. An interval is mostly the luck of a few replies, so a wide gap tells even inside one.
const [LEAST_GAP, CLEAR_GAP] = [10, 20];
const AMOUNTS = [[60, "Most"], [35, "Many"], [15, "Some"], [0, "Few"]];

const points = (share) => Math.round(100 * share);
const liesOutside = ({ ponos }, { interval: [low, high] }) => points(ponos) < points(low) || points(ponos) > points(high);
const place = ({ name }) => (name ? `in ${name}` : "here");

export const percent = (share) => `${points(share)}%`;

export function verdict({ ponos }, community) {
  const amount = `${AMOUNTS.find(([least]) => points(ponos) >= least)[1]} replies are likely to condemn it`;
  if (!community?.usual) return `${amount}.`;
  const gap = points(ponos) - points(community.usual.ponos);
  const against = Math.abs(gap) < LEAST_GAP ? "about as many as" : gap > 0 ? "more than" : "fewer than";
  return `${amount}: ${against} usual ${place(community)}.`;
}

export function usualLevel(community) {
  if (!community?.usual) return "";
  const { ponos, replies } = community.usual;
  return `Usual ${place(community)}: ${percent(ponos)}, counted from ${replies.toLocaleString("en")} model-labelled replies that the model learnt from.`;
}

function areApart(first, second) {
  const gap = Math.abs(points(second.ponos) - points(first.ponos));
  const isSampled = first.level > 0.8; // An uncalibrated `simulate`, which one reply can move by 20 points.
  return (gap >= CLEAR_GAP && !isSampled) || (gap >= LEAST_GAP && (liesOutside(first, second) || liesOutside(second, first)));
}

export function summary([first, second]) {
  if (!second) return `Expect about ${percent(first.ponos)} of replies to condemn it.`;
  const both = `${percent(first.ponos)} for the first, ${percent(second.ponos)} for the second`;
  if (!areApart(first, second)) return `Too close to call: ${both}.`;
  return `The ${second.ponos < first.ponos ? "second" : "first"} wording should draw less condemnation: ${both}.`;
}
