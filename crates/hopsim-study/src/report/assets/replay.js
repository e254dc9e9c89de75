// Plays the recording that the page holds. Times are in seconds, unless a name says otherwise.

import { count, find } from "./dom.js";

/**
 * @typedef {[number, number]} Place
 * @typedef {[us: number, what: number, node: number, other: number]} Step
 * @typedef {{number: number, created_us: number, from: number, to: number | null, fate: string,
 *   steps: Step[]}} Story
 * @typedef {{messages: Story[], control: [number, number][],
 *   roles: Change[], power: Change[], misbehaving: number[]}} Run
 * @typedef {[us: number, node: number, is: boolean]} Change
 * @typedef {{names: string[], duration_s: number, size: Place,
 *   paths: [number, number, number][][], streets: Place[][]}} Scene
 * @typedef {{choice: HTMLSelectElement, canvas: HTMLCanvasElement, status: HTMLElement}} Pane
 */

const [SENT, RECEIVED, DELIVERED, DROPPED, REMOVED] = [0, 1, 2, 3, 4];
const [INK, FAINT, RED] = ["#1c2127", "#aab1ba", "#c1121f"];
/** How long playing takes at speed 1: of one message, and of the whole run. */
const [STORY_S, RUN_S] = [6, 90];
const MARGIN = 22;
const NOT_MADE = "not made";

/**
 * @type {{scene: Scene, runs: Run[], labels: string[], colours: string[],
 *   meanings: Record<string, string>}}
 */
const { scene, runs, labels, colours, meanings } = JSON.parse(find("#replay-data", HTMLElement).textContent ?? "");
const message = find("#message", HTMLSelectElement);
const next = find("#next", HTMLButtonElement);
const play = find("#play", HTMLButtonElement);
const scrub = find("#scrub", HTMLInputElement);
const speed = find("#speed", HTMLSelectElement);
const clock = find("#clock", HTMLElement);
/** @type {Pane[]} */
const panes = [...document.querySelectorAll(".pane")].map((pane) => ({
  choice: find("select", HTMLSelectElement, pane),
  canvas: find("canvas", HTMLCanvasElement, pane),
  status: find("p", HTMLElement, pane),
}));
/** The stretch of time on the slider, the share of it that is played, and any frame asked for. */
const state = { start: 0, end: 1, share: 1, frame: 0 };

// What a recording says.

/** By run: its messages by number. A run lacks those whose source was off in it. */
const numbered = runs.map((run) => new Map(run.messages.map((story) => [story.number, story])));
/** Each message that any run has, in order. */
const listed = [...new Map(numbered.flatMap((own) => [...own])).values()].sort((a, b) => a.number - b.number);

/** @param {Story} story @param {number} us */
const timeOf = (story, us) => (story.created_us + us) / 1e6;
/** @param {Pane} pane */
const runOf = (pane) => runs[pane.choice.selectedIndex];
/** @param {Pane} pane @returns {Story | undefined} */
const storyOf = (pane, index = message.selectedIndex - 1) => numbered[pane.choice.selectedIndex].get(listed[index]?.number);
/** @param {Story} story */
const isLost = (story) => story.fate in meanings;
/** @param {Story} story */
const reached = (story) => story.steps.filter((step) => step[1] === DELIVERED).map((step) => step[2]);

/** The step that settles a message for one node, if one does. @param {Story} story */
function lastWord(story) {
  if (story.to === null || story.fate === "pending") return undefined;
  return story.steps.findLast((step) => step[1] === (isLost(story) ? DROPPED : DELIVERED));
}

/** When there is no more to tell of a message. @param {Story} story */
function endOf(story) {
  if (story.fate === "pending") return scene.duration_s;
  return timeOf(story, (lastWord(story) ?? story.steps.at(-1))?.[0] ?? 0);
}

/** The receptions that lead from the source to the message's fate. @param {Story} story */
function wayOf(story) {
  const arrivals = new Map(story.steps.filter((step) => step[1] === RECEIVED).map((step) => [step[2], step]));
  const way = [];
  for (let step = arrivals.get(lastWord(story)?.[2] ?? -1); step; step = arrivals.get(step[3])) {
    way.unshift(step);
    arrivals.delete(step[2]);
  }
  return way;
}

/** @param {number} node @param {number} time @returns {Place} */
function position(node, time) {
  const path = scene.paths[node];
  let [low, high] = [0, path.length - 1];
  while (high - low > 1) {
    const middle = (low + high) >> 1;
    if (path[middle][0] <= time) low = middle;
    else high = middle;
  }
  const [[t0, x0, y0], [t1, x1, y1]] = [path[low], path[high]];
  const share = t1 > t0 ? Math.min(1, Math.max(0, (time - t0) / (t1 - t0))) : 1;
  return [x0 + (x1 - x0) * share, y0 + (y1 - y0) * share];
}

/** Each node's last change up to `now`. @param {Change[]} changes @param {number} now */
const latest = (changes, now) => new Map(changes.filter(([us]) => us / 1e6 <= now).map(([, node, is]) => [node, is]));

// Words.

/** @param {number} time */
const span = (time) => (time < 1 ? `${+(time * 1e3).toPrecision(3)} ms` : `${+time.toPrecision(4)} s`);
/** @param {number[]} nodes @param {string} joint */
const list = (nodes, joint) =>
  nodes.slice(0, 14).map((node) => scene.names[node]).join(joint) + (nodes.length > 14 ? ` and ${nodes.length - 14} more` : "");

/** @param {Story} story @param {number} now */
function tell(story, now) {
  const past = story.steps.filter((step) => timeOf(story, step[0]) <= now);
  const sends = count(past.filter((step) => step[1] === SENT).length, "transmission");
  const isOver = now >= endOf(story);
  if (story.to === null) {
    const got = new Set(reached({ ...story, steps: past }));
    const missed = [...scene.names.keys()].filter((node) => node !== story.from && !got.has(node));
    const head = `Reached ${got.size} of ${count(scene.names.length - 1, "other node")} with ${sends}`;
    if (!isOver) return `${head} so far.`;
    return missed.length ? `${head}. Missed ${missed.length}: ${list(missed, ", ")}.` : `${head}. None was missed.`;
  }
  if (!isOver) return `Under way, with ${sends} so far.`;
  if (story.fate === "pending") return `Still under way when the run ended, after ${sends}.`;
  const last = lastWord(story);
  const way = list([story.from, ...wayOf(story).map((step) => step[2])], " → ");
  if (!last) return `Lost after ${sends}: ${meanings[story.fate]}.`;
  const after = span(last[0] / 1e6);
  if (isLost(story)) return `Lost at node ${scene.names[last[2]]} after ${after}: ${meanings[story.fate]}. Its way: ${way}.`;
  return `Delivered after ${after}, over ${count(last[3], "hop")} and with ${sends}: ${way}.`;
}

/** @param {Run} run @param {number} now */
function tellAll(run, now) {
  const made = run.messages.filter((story) => timeOf(story, 0) <= now);
  const over = made.filter((story) => endOf(story) <= now);
  const [unicasts, broadcasts] = [made.filter((story) => story.to !== null), made.filter((story) => story.to === null)];
  const delivered = over.filter((story) => story.fate === "delivered").length;
  const parts = [];
  if (unicasts.length) parts.push(`${count(unicasts.length, "message")}, ${delivered} delivered, ${over.filter(isLost).length} lost`);
  if (broadcasts.length) parts.push(count(broadcasts.length, "broadcast"));
  return `In the replay so far: ${parts.join("; ") || "no message"}.`;
}

// Drawing.

/** Draws on one pane, in the world's metres. */
class Pen {
  /** @param {HTMLCanvasElement} canvas @param {CanvasRenderingContext2D} context */
  constructor(canvas, context) {
    const [width, [across, up]] = [Math.max(canvas.clientWidth, 100), scene.size];
    this.scale = Math.min((width - 2 * MARGIN) / across, 400 / up, 1e6);
    const height = Math.max(120, Math.round(up * this.scale) + 2 * MARGIN);
    [canvas.width, canvas.height] = [width * devicePixelRatio, height * devicePixelRatio];
    context.scale(devicePixelRatio, devicePixelRatio);
    context.lineJoin = context.lineCap = "round";
    this.context = context;
    this.width = width;
    this.origin = [(width - across * this.scale) / 2, (height + up * this.scale) / 2];
    this.radius = Math.min(4.5, Math.max(1.6, Math.sqrt((width * height) / scene.names.length) / 8));
  }

  /** @param {Place} place @returns {Place} */
  pixel([x, y]) {
    return [this.origin[0] + x * this.scale, this.origin[1] - y * this.scale];
  }

  /** @param {string} colour @param {number} alpha @param {number} width */
  begin(colour, alpha = 1, width = 1) {
    Object.assign(this.context, { strokeStyle: colour, fillStyle: colour, globalAlpha: alpha, lineWidth: width });
    this.context.setLineDash([]);
    this.context.beginPath();
    return this.context;
  }

  /** @param {Place[]} places @param {string} colour @param {number} alpha @param {number} width */
  line(places, colour, alpha, width, isDashed = false) {
    const context = this.begin(colour, alpha, width);
    context.setLineDash(isDashed ? [2, 4] : []);
    places.forEach((place) => context.lineTo(...this.pixel(place)));
    context.stroke();
  }

  streets() {
    const context = this.begin("#d9cfbd", 1, 1.5);
    for (const [from, to] of scene.streets) {
      context.moveTo(...this.pixel(from));
      context.lineTo(...this.pixel(to));
    }
    context.stroke();
  }

  /** @param {Place} place @param {string} colour @param {boolean} isSquare */
  node(place, colour, isSquare) {
    const [context, [x, y], r] = [this.begin(colour), this.pixel(place), this.radius];
    if (isSquare) context.rect(x - r - 1, y - r - 1, 2 * r + 2, 2 * r + 2);
    else context.arc(x, y, r, 0, 2 * Math.PI);
    context.fill();
  }

  /** @param {Place} place @param {number} radius @param {string} colour @param {number} alpha */
  ring(place, radius, colour, alpha) {
    const context = this.begin(colour, alpha, 1.4);
    context.arc(...this.pixel(place), radius, 0, 2 * Math.PI);
    context.stroke();
  }

  /** @param {Place} place @param {number} size */
  cross(place, size) {
    const [context, [x, y]] = [this.begin(RED, 1, size / 2.5), this.pixel(place)];
    for (const side of [-size, size]) {
      context.moveTo(x - size, y - side);
      context.lineTo(x + size, y + side);
    }
    context.stroke();
  }

  /** @param {Place} place @param {string} text */
  label(place, text) {
    this.ring(place, this.radius + 4, INK, 1);
    const [context, [x, y]] = [this.begin(INK, 1, 3), this.pixel(place)];
    Object.assign(context, { font: "600 12px system-ui, sans-serif", textAlign: "center", strokeStyle: "#fff" });
    const half = context.measureText(text).width / 2 + 2;
    const at = Math.min(this.width - half, Math.max(half, x));
    context.strokeText(text, at, y - this.radius - 7);
    context.fillText(text, at, y - this.radius - 7);
  }
}

/** @param {Story} story @param {Step} step */
const hop = (story, [us, , node, from]) => [from, node].map((end) => position(end, timeOf(story, us)));

/**
 * Draws one message's hops up to `now`, and gives the nodes that have had it.
 * @param {Pen} pen @param {Story} story @param {number} now @param {string} colour
 */
function drawHops(pen, story, now, colour) {
  const holders = new Set([story.from]);
  for (const step of story.steps.filter((step) => timeOf(story, step[0]) <= now)) {
    if (step[1] === RECEIVED) {
      holders.add(step[2]);
      pen.line(hop(story, step), colour, story.to === null ? 0.6 : 0.35, 1);
    } else if (step[1] === REMOVED) holders.delete(step[2]);
  }
  let since = timeOf(story, 0);
  for (const step of wayOf(story)) {
    const [from, time] = [since, timeOf(story, step[0])];
    const until = Math.min(now, time);
    const trail = Array.from({ length: 101 }, (_, part) => position(step[3], from + ((until - from) * part) / 100));
    pen.line(trail, colour, 1, 1.6, true);
    if (time > now) break;
    pen.line(hop(story, step), colour, 1, 3);
    since = time;
  }
  return holders;
}

/** @param {Pen} pen @param {Story} story @param {number} now */
function drawFate(pen, story, now) {
  if (now >= endOf(story) && story.to === null) {
    const got = new Set([story.from, ...reached(story)]);
    for (const node of scene.names.keys()) if (!got.has(node)) pen.cross(position(node, now), pen.radius + 0.8);
  }
  const last = lastWord(story);
  if (last && now >= endOf(story) && isLost(story)) pen.cross(position(last[2], endOf(story)), 6);
  pen.label(position(story.from, now), `from ${scene.names[story.from]}`);
  if (story.to !== null) pen.label(position(story.to, now), `to ${scene.names[story.to]}`);
}

/** @param {Pane} pane @param {number} now */
function draw(pane, now) {
  const context = pane.canvas.getContext("2d");
  if (!context) return;
  const [pen, run, story] = [new Pen(pane.canvas, context), runOf(pane), storyOf(pane)];
  pen.streets();
  const colour = colours[pane.choice.selectedIndex];
  // Each pane stops at its message's fate, so that the nodes are still where its hops are drawn.
  const shown = story ? Math.min(now, endOf(story)) : now;
  // An event takes too little time to see, so it fades over half a second of playing.
  const glow = (/** @type {number} */ time) => (time <= now ? 1 - (now - time) / (rate() / 2) : 0);
  for (const [us, node] of story && now >= endOf(story) ? [] : run.control) {
    const left = glow(us / 1e6);
    if (left > 0) pen.ring(position(node, now), pen.radius + 8 - 6 * left, FAINT, left);
  }
  for (const other of message.selectedIndex > 0 ? [] : run.messages) {
    for (const step of other.steps) {
      const left = glow(timeOf(other, step[0]));
      if (left > 0 && step[1] === RECEIVED) pen.line(hop(other, step), colour, left, 1.6);
      if (left > 0 && step[1] === DROPPED) pen.cross(position(step[2], now), 5);
    }
  }
  const holders = story ? drawHops(pen, story, shown, colour) : new Set();
  const [serves, isOn] = [latest(run.roles, shown), latest(run.power, shown)];
  for (const node of scene.names.keys()) {
    const isSquare = serves.get(node) ?? false;
    if (isOn.get(node) === false) pen.ring(position(node, shown), pen.radius, INK, 0.8);
    else pen.node(position(node, shown), holders.has(node) ? colour : isSquare ? INK : FAINT, isSquare);
  }
  for (const node of run.misbehaving) pen.ring(position(node, shown), pen.radius + 2.5, RED, 1);
  if (story) drawFate(pen, story, shown);
  const off = [...scene.names.keys()].filter((node) => isOn.get(node) === false);
  const words = story ? tell(story, now) : message.selectedIndex > 0 ? "This message was not made in this run." : tellAll(run, now);
  pane.status.textContent = words + (off.length ? ` Off: ${list(off, ", ")}.` : "");
}

// Controls.

const shownPanes = panes.slice(0, runs.length);

/** Seconds of the run for each second of playing. */
function rate() {
  return ((state.end - state.start) / (message.selectedIndex > 0 ? STORY_S : RUN_S)) * Number(speed.value);
}

function render() {
  const now = state.share < 1 ? state.start + (state.end - state.start) * state.share : state.end;
  scrub.value = String(state.share * Number(scrub.max));
  clock.textContent = message.selectedIndex > 0 ? `${state.start.toFixed(2)} s + ${span(now - state.start)}` : `${now.toFixed(2)} s`;
  shownPanes.forEach((pane) => draw(pane, now));
}

function pause() {
  cancelAnimationFrame(state.frame);
  state.frame = 0;
  play.textContent = "Play";
}

/** @param {number} before */
function advance(before) {
  state.frame = requestAnimationFrame((time) => {
    const played = (Math.max(0, time - before) / 1e3) * rate();
    state.share = Math.min(1, state.share + played / (state.end - state.start));
    render();
    if (state.share < 1) advance(time);
    else pause();
  });
}

/** The places in the list of the messages whose fate is not the same in both panes. */
function differing() {
  return listed.flatMap((_, index) => (new Set(fatesOf(index).filter((fate) => fate !== NOT_MADE)).size > 1 ? [index + 1] : []));
}

/** What became of a message in each pane. @param {number} index */
const fatesOf = (index) =>
  shownPanes.map((pane) => storyOf(pane, index)).map((own) => (own ? own.fate || `${reached(own).length} reached` : NOT_MADE));

/** Fits the list and the slider to the chosen protocols and message. */
function choose() {
  listed.forEach((story, index) => {
    const to = story.to === null ? "all" : scene.names[story.to];
    message.options[index + 1].text = `message ${story.number}, ${scene.names[story.from]} → ${to}: ${fatesOf(index).join(" | ")}`;
  });
  next.disabled = differing().length === 0;
  const stories = shownPanes.flatMap((pane) => storyOf(pane) ?? []);
  state.start = stories.length ? timeOf(stories[0], 0) : 0;
  state.end = stories.length ? Math.max(state.start + 1e-6, ...stories.map(endOf)) : scene.duration_s;
  state.share = stories.length ? 1 : 0;
  pause();
  render();
}

message.append(new Option("all traffic"), ...listed.map(() => new Option()));
panes.forEach((pane, index) => {
  pane.choice.append(...runs.map((_, run) => new Option(labels[run])));
  pane.choice.selectedIndex = index;
  pane.choice.addEventListener("change", choose);
  if (index >= runs.length) pane.choice.parentElement?.remove();
});
message.addEventListener("change", choose);
next.addEventListener("click", () => {
  const places = differing();
  message.selectedIndex = places.find((place) => place > message.selectedIndex) ?? places[0];
  choose();
});
play.addEventListener("click", () => {
  if (state.frame) return pause();
  state.share %= 1;
  play.textContent = "Pause";
  advance(performance.now());
});
scrub.addEventListener("input", () => {
  state.share = Number(scrub.value) / Number(scrub.max);
  render();
});
speed.addEventListener("change", render);
addEventListener("resize", render);
find("#player", HTMLElement).hidden = false;
message.selectedIndex = differing()[0] ?? Math.min(1, listed.length);
choose();
