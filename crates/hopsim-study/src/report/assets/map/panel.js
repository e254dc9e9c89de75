// The words beside the map: one node's story, or else the nodes that fare worst.

import { count } from "../dom.js";
import { chosen, deeds, length, measures, nameOf, neighbours, nodes, percent, shareOf, worstFirst } from "./data.js";
import { apartFrom, pieceSizes } from "./pieces.js";
import { html } from "./symbols.js";

const WORST = 10;

/** @param {number} node */
function nodeButton(node) {
  const button = html("button", nameOf(node));
  button.dataset.node = String(node);
  return button;
}

/** @param {(Node | string)[][]} rows @param {string[]} headings */
function table(rows, headings = []) {
  const row = (/** @type {string} */ tag, /** @type {(Node | string)[]} */ cells) => html("tr", ...cells.map((cell) => html(tag, cell)));
  return html("table", row("th", headings), ...rows.map((cells) => row("td", cells)));
}

function overview() {
  const links = nodes.reduce((sum, node) => sum + node.degree[0], 0);
  const parts = [html("h3", count(nodes.length, "node")), html("p", `A node hears ${+(links / nodes.length).toFixed(1)} others on average.`)];
  if (pieceSizes.length > 1) {
    parts.push(html("p", html("b", `The mesh falls into ${pieceSizes.length} pieces,`), ` the largest with ${count(pieceSizes[0], "node")}.`));
  }
  const worst = worstFirst().filter((node) => shareOf(node) !== Number(chosen.measure?.isHighGood));
  if (chosen.measure && worst.length) {
    const rows = worst.slice(0, WORST).map((node) => [nodeButton(node), percent(shareOf(node))]);
    parts.push(html("h4", chosen.measure.worst), table(rows));
  }
  for (const [side, title] of ["Hear no one", "Are heard by no one"].entries()) {
    const alone = [...nodes.keys()].filter((node) => nodes[node].degree[side] === 0);
    const named = alone.slice(0, WORST).flatMap((node) => [", ", nodeButton(node)]).slice(1);
    if (alone.length) parts.push(html("h4", title), html("p", ...named, alone.length > WORST ? ` and ${alone.length - WORST} more` : ""));
  }
  return parts;
}

/** @param {number} node */
function misses(node) {
  const { readings } = chosen;
  if (!readings?.misses[node][0]) return [];
  const [[all, missed, stranded], reasons] = [readings.misses[node], readings.reasons[node]];
  const heading = html("h4", `Missed ${missed || "none"} of ${count(all, "broadcast")}`);
  const own = (/** @type {string} */ why) => reasons.find((reason) => reason[1] === why)?.[2] ?? 0;
  const [off, cutOff, apart] = [own("off"), own("no_path"), apartFrom(node)];
  const blamed = reasons.flatMap(([neighbour, why, times]) =>
    neighbour === null ? [] : [html("li", nodeButton(neighbour), ` ${deeds[why]} (${times}${margin(neighbour, node) === "no" ? ", linked at another seed" : ""})`)]);
  /** @type {[number, (Node | string)[]][]} */
  const kinds = [
    [off, ["it was off"]],
    [cutOff, ["no path led to it within the hop limit", apart ? `, and none at all leads from ${count(apart, "node")}` : ""]],
    [stranded - cutOff, ["they died out before any of its neighbours had them"]],
    [missed - stranded - off, ["a neighbour had them. Most often:", html("ul", ...blamed)]],
  ];
  const lines = kinds.filter(([number]) => number > 0).sort((a, b) => b[0] - a[0]);
  return [heading, ...lines.map(([number, words]) => html("div", html("b", `${number}: `), ...words))];
}

/** The margin at which `to` hears `from`. @param {number} from @param {number} to */
function margin(from, to) {
  const { hears, degree } = nodes[to];
  const heard = hears.find((link) => link[0] === from);
  if (!heard) return hears.length < degree[0] ? "?" : "no";
  const [, decibels, chance] = heard;
  const loss = chance !== null && chance < 1 ? ` (${Math.round(chance * 100)}%)` : "";
  return `${decibels?.toFixed(1).replace("-", "−") ?? "yes"}${chance === null ? "" : "*"}${loss}`;
}

/** @param {number} node */
function hearing(node) {
  const { at, hears, degree } = nodes[node];
  const heading = html("h4", `Hears ${count(degree[0], "node")}, and is heard by ${degree[1]}`);
  const others = [...new Set([...hears.map((link) => link[0]), ...neighbours[node]])];
  if (!others.length) return [heading];
  const distance = (/** @type {number} */ other) => length(Math.hypot(at[0] - nodes[other].at[0], at[1] - nodes[other].at[1]));
  const rows = others.map((other) => [nodeButton(other), distance(other), margin(other, node), margin(node, other)]);
  const cells = rows.flatMap((row) => row.slice(2)).join();
  const remarks = [
    ["*", "* Measured."],
    ["%", "In brackets, the share of frames that arrive."],
    ["?", "? Not among the strongest links, which are all that the map has."],
  ].flatMap(([mark, words]) => (cells.includes(mark) ? [words] : []));
  return [heading, table(rows, ["", "Away", "In", "Out"]), html("small", ["Margins in dB, to this node and from it.", ...remarks].join(" "))];
}

/** @param {number} node */
function story(node) {
  const { id, name, role, degrees, elevation, listed } = nodes[node];
  const facts = [
    name && id,
    role,
    degrees && `${degrees[1].toFixed(5)},\u00a0${degrees[0].toFixed(5)}`,
    elevation !== undefined && `ground at ${elevation} m`,
    listed?.height && `antenna ${+listed.height.toFixed(1)} m up`,
  ];
  const shares = measures.map(({ key, title }) => [title, percent(chosen.readings?.[key][node] ?? null)]);
  return [html("h3", name ?? `Node ${id}`), html("small", facts.filter(Boolean).join(" · ")), table(shares), ...misses(node), ...hearing(node)];
}

export const words = () => (chosen.node === null ? overview() : story(chosen.node));
