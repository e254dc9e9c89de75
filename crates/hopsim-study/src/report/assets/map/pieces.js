// What holds the mesh together, and the pieces that it falls into.

import { nodes, pairs } from "./data.js";

const BEST = 3;
const parents = [...nodes.keys()];

/** The node that stands for the piece of `node`. @param {number} node */
function root(node) {
  while (parents[node] !== node) {
    parents[node] = parents[parents[node]];
    node = parents[node];
  }
  return node;
}

/** @param {number} node @param {number} other */
const hearsWell = (node, other) => nodes[node].hears.slice(0, BEST).some(([from]) => from === other);
/** @param {typeof pairs[0]} pair */
const isBest = ([[a, b]]) => hearsWell(a, b) || hearsWell(b, a);
const spare = pairs.filter((pair) => !isBest(pair)).sort((a, b) => a[2] - b[2] || b[1] - a[1]);

/** Each node's best links, and the strongest others without which the mesh would seem to be in more pieces. */
export const bestPairs = [...pairs.filter(isBest), ...spare].filter((pair) => {
  const [a, b] = pair[0].map(root);
  parents[a] = b;
  return a !== b || isBest(pair);
});

const members = nodes.map(() => 0);
nodes.forEach((_, node) => members[root(node)]++);
/** Links that were left out of the page may join what seem to be pieces. */
const hasAllLinks = nodes.every(({ hears, degree }) => hears.length === degree[0]);

/** The largest first. */
export const pieceSizes = hasAllLinks ? members.filter(Boolean).sort((a, b) => b - a) : [];
/** How many nodes no chain of links joins to `node`. @param {number} node */
export const apartFrom = (node) => (hasAllLinks ? nodes.length - members[root(node)] : 0);
