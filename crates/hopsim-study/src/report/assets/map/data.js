// The mesh that the page holds, and what the reader has chosen to see of it.

import { find } from "../dom.js";

/**
 * @typedef {[from: number, margin: number | null, measuredChance: number | null]} Heard
 * @typedef {{id: string, name?: string, role: string, at: [number, number], degrees?: [number, number],
 *   elevation?: number, listed?: {height?: number}, hears: Heard[], degree: [number, number]}} MeshNode
 * @typedef {"reach" | "received" | "channel_use" | "airtime"} Share
 * @typedef {Record<Share, (number | null)[]> & {label: string, runs: number,
 *   misses: [all: number, missed: number, stranded: number][],
 *   reasons: [neighbour: number | null, why: string, count: number][][]}} Readings
 * @typedef {{key: Share, title: string, worst: string, isHighGood: boolean}} Measure
 */

/**
 * @type {{nodes: MeshNode[], protocols: Readings[], deeds: Record<string, string>,
 *   relief: {corner: [number, number], cell: number, rows: (number | null)[][]} | null,
 *   pairs: [ends: [number, number], kind: number, isOneWay: number][],
 *   classes: {label: string, colour: string}[]}}
 */
export const { nodes, protocols, deeds, relief, pairs, classes } = JSON.parse(find("#map-data", HTMLElement).textContent ?? "");

/** @type {Measure[]} */
const MEASURES = [
  { key: "received", title: "Broadcasts received", worst: "Receive the fewest broadcasts", isHighGood: true },
  { key: "reach", title: "Reach of own broadcasts", worst: "Reach the fewest nodes", isHighGood: true },
  { key: "channel_use", title: "Channel use", worst: "Have the busiest channel", isHighGood: false },
  { key: "airtime", title: "Airtime", worst: "Send the most", isHighGood: false },
];
export const measures = MEASURES.filter(({ key }) => protocols.some((own) => own[key].some((share) => share !== null)));

/** @type {{readings?: Readings, measure?: Measure, links: string, node: number | null}} */
export const chosen = { readings: protocols[0], measure: measures[0], links: "all", node: null };

/** @param {number} node */
export const nameOf = (node) => nodes[node].name ?? nodes[node].id;
/** @param {number} node */
export const shareOf = (node) => (chosen.measure && chosen.readings?.[chosen.measure.key][node]) ?? null;
/** @param {number | null} share */
export const percent = (share) => (share === null ? "–" : `${(share * 100).toFixed(share > 0 && share < 0.01 ? 2 : 1)}%`);
/** @param {number} metres */
export const length = (metres) => (metres < 1000 ? `${+metres.toPrecision(3)} m` : `${+(metres / 1000).toPrecision(3)} km`);

/** The nodes that have the chosen measure, the worst first. */
export function worstFirst() {
  const sign = chosen.measure?.isHighGood ? 1 : -1;
  const known = [...nodes.keys()].filter((node) => shareOf(node) !== null);
  return known.sort((a, b) => sign * (Number(shareOf(a)) - Number(shareOf(b))));
}

/** By node: those that it hears or that hear it. */
export const neighbours = nodes.map(() => /** @type {Set<number>} */ (new Set()));
for (const [[a, b]] of pairs) {
  neighbours[a].add(b);
  neighbours[b].add(a);
}
