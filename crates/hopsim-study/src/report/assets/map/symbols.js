// The shapes of roles and the colours of shares, and the legend that explains them.

import { chosen, classes, nodes, pairs, protocols } from "./data.js";

/** Viridis, whose lightness alone tells the order. The worst nodes are the darkest. */
const RAMP = [[68, 1, 84], [59, 82, 139], [33, 145, 140], [94, 201, 98], [253, 231, 37]];
const UNKNOWN = "#fff";
export const INK = "#1c2127";

/** Outlines around 0, 0, with about the area of the unit circle. */
const CIRCLE = "M-1 0a1 1 0 1 0 2 0a1 1 0 1 0-2 0";
/** @type {Record<string, string>} */
const OUTLINES = {
  ROUTER: "M0-1.7L1.5 1H-1.5Z",
  ROUTER_LATE: "M0 1.7L1.5-1H-1.5Z",
  REPEATER: "M0-1.4L1.4 0L0 1.4L-1.4 0Z",
  CLIENT_BASE: "M-1-1H1V1H-1Z",
  CLIENT_MUTE: "M-1.4-.55H1.4V.55H-1.4Z",
  TRACKER: "M0-1.2L1.15-.37L.7 1H-.7L-1.15-.37Z",
  SENSOR: "M-.55-1.4V1.4H.55V-1.4Z",
};

/** @param {string} tag @param {Record<string, string | number>} attributes @param {(Node | string)[]} children */
export function shape(tag, attributes, ...children) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, String(value));
  element.append(...children);
  return element;
}

/** Strings among the children stay text. @param {string} tag @param {(Node | string)[]} children */
export function html(tag, ...children) {
  const element = document.createElement(tag);
  element.append(...children);
  return element;
}

/** @param {string} role @param {number[]} at @param {number} radius @param {string} fill */
export function marker(role, [x, y], radius, fill) {
  const outline = { stroke: INK, "stroke-width": Math.min(1 / radius, 0.17), "stroke-linejoin": "round" };
  return shape("path", { d: OUTLINES[role] ?? CIRCLE, transform: `translate(${x} ${y}) scale(${radius})`, fill, ...outline });
}

/** The ends of the colour scale, in round numbers. They hold for all protocols, so that colours compare. */
export function domain() {
  const key = chosen.measure?.key;
  const shares = key ? protocols.flatMap((own) => own[key].filter((share) => share !== null)) : [];
  const [low, high] = [shares.reduce((a, b) => Math.min(a, b), 1), shares.reduce((a, b) => Math.max(a, b), 0)];
  if (chosen.measure?.isHighGood && high > 0.5) return [Math.min(0.9, Math.floor(low * 10) / 10), 1];
  const step = 10 ** Math.floor(Math.log10(high / 3));
  return [0, high > 0 ? Math.ceil(high / step) * step : 1];
}

/** @param {number | null} share @param {number[]} ends */
export function colourOf(share, [low, high]) {
  if (share === null) return UNKNOWN;
  const part = Math.min(1, Math.max(0, (share - low) / (high - low)));
  const place = (chosen.measure?.isHighGood ? part : 1 - part) * (RAMP.length - 1);
  const first = Math.min(RAMP.length - 2, Math.floor(place));
  return `rgb(${RAMP[first].map((from, band) => Math.round(from + (RAMP[first + 1][band] - from) * (place - first)))})`;
}

/** Width repeats what colour says. @param {number} kind */
export const widthOf = (kind) => [1, 1.3, 1.7, 2.2][kind] ?? 1.3;

/** @param {Element} sample @param {string} text */
const entry = (sample, text) => html("span", shape("svg", { width: 22, height: 18 }, sample), text);

/** @param {string[]} colours */
export function ramp(colours) {
  const bar = html("span");
  bar.className = "ramp";
  bar.style.background = `linear-gradient(to right, ${colours})`;
  return bar;
}

function shareLegend() {
  const { measure, readings } = chosen;
  if (!measure) return [];
  const ends = domain();
  const colours = RAMP.map((_, step) => colourOf(ends[0] + ((ends[1] - ends[0]) * step) / (RAMP.length - 1), ends));
  const [low, high] = ends.map((share) => `${+(share * 100).toPrecision(3)}%`);
  const unknown = readings?.[measure.key].includes(null) ? [entry(marker("", [11, 9], 5, UNKNOWN), "no broadcasts")] : [];
  return [html("div", html("b", measure.title), html("span", low, ramp(colours), high), ...unknown)];
}

export function legend() {
  const line = (/** @type {Record<string, string | number>} */ style) => shape("path", { d: "M0 9H22", ...style });
  const links = classes.flatMap(({ label, colour }, kind) =>
    pairs.some((pair) => pair[1] === kind) ? [entry(line({ stroke: colour, "stroke-width": widthOf(kind) + 1 }), label)] : []);
  if (pairs.some((pair) => pair[2])) links.push(entry(line({ stroke: INK, "stroke-dasharray": "4 3" }), "one way"));
  const roles = [...new Set(nodes.map((node) => node.role))].sort();
  return [
    ...shareLegend(),
    html("div", html("b", "Link margin"), ...(links.length ? links : ["no node hears another"])),
    html("div", html("b", "Role"), ...roles.map((role) => entry(marker(role, [11, 9], 5, "#c4c9d0"), role))),
  ];
}
