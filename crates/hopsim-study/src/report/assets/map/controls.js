// Lets the reader move the map and choose what it shows.

import { find } from "../dom.js";
import { chosen, measures, nameOf, nodes, pairs, protocols } from "./data.js";
import { draw, drawn, frame, isInView, middle, pixel, view } from "./drawing.js";
import { words } from "./panel.js";
import { groundLegend } from "./relief.js";
import { legend } from "./symbols.js";

const MOST_ZOOM = 4096;
/** In pixels: how far from a node a click may be, and how far it may slip without being a drag. */
const [NEAR, SLIP] = [14, 4];
/** More links than these hide each other. */
const READABLE_LINKS = 150;

const [protocolList, measureList, linkList, nodeList] = ["protocol", "measure", "links", "node"].map((name) => find(`#map-${name}`, HTMLSelectElement));
const panel = find("#map-panel", HTMLElement);
/** @type {{start: number[], centre: number[], hasMoved: boolean} | null} */
let drag = null;
let pendingFrame = 0;

function redraw() {
  // At full view there is nothing to move to, so a finger scrolls the page.
  frame.style.touchAction = view.zoom > 1 ? "none" : "auto";
  cancelAnimationFrame(pendingFrame);
  pendingFrame = requestAnimationFrame(draw);
}

function update() {
  chosen.readings = protocols[protocolList.selectedIndex];
  chosen.measure = measures[measureList.selectedIndex];
  chosen.links = linkList.value;
  chosen.node = nodeList.value ? Number(nodeList.value) : null;
  if (chosen.node !== null && !isInView(pixel(nodes[chosen.node].at))) view.centre = nodes[chosen.node].at;
  panel.replaceChildren(...words());
  panel.scrollTop = 0;
  find("#map-legend", HTMLElement).replaceChildren(...legend(), ...groundLegend());
  draw();
}

/** @param {number | string | undefined} node */
function select(node) {
  nodeList.value = String(node ?? "");
  update();
}

/** Keeps the place at the pixel `fixed` where it is. @param {number} factor @param {number[]} fixed */
function zoom(factor, fixed) {
  const next = Math.min(MOST_ZOOM, Math.max(1, view.zoom * factor));
  const shift = (1 - view.zoom / next) / drawn.scale;
  const [x, y] = view.centre;
  drawn.scale *= next / view.zoom;
  view.centre = next > 1 ? [x + (fixed[0] - drawn.width / 2) * shift, y - (fixed[1] - drawn.height / 2) * shift] : middle;
  view.zoom = next;
  redraw();
}

/** @param {number[]} centre @param {number} right @param {number} down */
function slide([x, y], right, down) {
  view.centre = [x - right / drawn.scale, y + down / drawn.scale];
  redraw();
}

/** @param {MouseEvent} event */
function pointed(event) {
  const { left, top } = frame.getBoundingClientRect();
  return [event.clientX - left, event.clientY - top];
}

/** The nodes within reach of a click, the nearest first. @param {number[]} at */
function nodesAt([x, y]) {
  const gaps = nodes.map((node) => pixel(node.at)).map((place) => Math.hypot(place[0] - x, place[1] - y));
  const near = [...nodes.keys()].filter((node) => gaps[node] <= NEAR).sort((a, b) => gaps[a] - gaps[b]);
  // Of nodes on one mast, each click takes the next.
  return near.filter((node) => gaps[node] < gaps[near[0]] + 1);
}

frame.addEventListener("pointerdown", (event) => {
  if (event.button !== 0) return;
  drag = { start: pointed(event), centre: view.centre, hasMoved: false };
  frame.setPointerCapture(event.pointerId);
});
frame.addEventListener("pointermove", (event) => {
  const at = pointed(event);
  if (drag) {
    const [right, down] = [at[0] - drag.start[0], at[1] - drag.start[1]];
    drag.hasMoved ||= Math.hypot(right, down) > SLIP;
    if (drag.hasMoved) slide(drag.centre, right, down);
  } else {
    frame.title = nodesAt(at).map(nameOf).join(", ");
    frame.style.cursor = frame.title ? "pointer" : "grab";
  }
});
frame.addEventListener("pointerup", (event) => {
  if (drag && !drag.hasMoved) {
    const found = nodesAt(pointed(event));
    select(found[(found.indexOf(chosen.node ?? -1) + 1) % found.length]);
  }
  drag = null;
});
frame.addEventListener("pointercancel", () => (drag = null));
frame.addEventListener("dblclick", (event) => zoom(2, pointed(event)));
frame.addEventListener("wheel", (event) => {
  if (!event.ctrlKey && !event.metaKey) return;
  event.preventDefault();
  zoom(2 ** -Math.max(-0.5, Math.min(0.5, event.deltaY / 60)), pointed(event));
}, { passive: false });
frame.addEventListener("keydown", (event) => {
  const step = { ArrowLeft: [60, 0], ArrowRight: [-60, 0], ArrowUp: [0, 60], ArrowDown: [0, -60] }[event.key];
  if (event.key === "Escape") select(undefined);
  if (!step) return;
  event.preventDefault();
  slide(view.centre, step[0], step[1]);
});
panel.addEventListener("click", ({ target }) => {
  if (target instanceof HTMLButtonElement) select(target.dataset.node);
});
for (const [name, factor] of Object.entries({ in: 2, out: 0.5, fit: 0 })) {
  find(`#map-${name}`, HTMLElement).addEventListener("click", () => {
    if (chosen.node !== null && factor > 1) view.centre = nodes[chosen.node].at;
    zoom(factor, pixel(view.centre));
  });
}
addEventListener("resize", redraw);

protocolList.append(...protocols.map(({ label }) => new Option(label)));
measureList.append(...measures.map(({ title }) => new Option(title)));
const { compare } = new Intl.Collator(undefined, { numeric: true });
const sorted = [...nodes.keys()].sort((a, b) => compare(nameOf(a), nameOf(b)));
nodeList.append(new Option("none", ""), ...sorted.map((node) => new Option(nameOf(node), String(node))));
linkList.value = pairs.length > READABLE_LINKS ? "best" : "all";
for (const list of [protocolList, measureList, linkList, nodeList]) {
  list.addEventListener("change", update);
  if (!list.length) list.parentElement?.remove();
}
find("#mesh", HTMLElement).hidden = false;
update();
