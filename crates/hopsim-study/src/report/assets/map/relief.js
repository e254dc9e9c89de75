// Shades the ground. Its colours are pale and grey, so that those of nodes and links stand out.

import { relief } from "./data.js";
import { html, ramp } from "./symbols.js";

const [VALLEY, PEAK] = [[244, 247, 240], [205, 192, 172]];
/** How many times slopes may be steepened, so that gentle hills show but a plain stays flat. */
const MOST_EXAGGERATION = 12;

/** @param {(number | null)[]} rises */
function heightsOf(rises) {
  let decimetres = 0;
  return rises.map((rise) => (rise === null ? NaN : (decimetres += rise) / 10));
}

/** @param {NonNullable<typeof relief>} grid */
function shade({ cell, rows, corner }) {
  const heights = rows.map(heightsOf);
  const known = heights.flat().filter(Number.isFinite);
  const [low, high] = [known.reduce((a, b) => Math.min(a, b)), known.reduce((a, b) => Math.max(a, b))];
  const slopes = heights.flatMap((row, y) => row.map((here, x) => {
    const near = (/** @type {number | undefined} */ height) => (Number.isFinite(height) ? Number(height) : here);
    return [near(row[x + 1]) - near(row[x - 1]), near(heights[y + 1]?.[x]) - near(heights[y - 1]?.[x])].map((rise) => rise / (2 * cell));
  }));
  const steepness = Float64Array.from(slopes, ([east, south]) => Math.hypot(east, south) || 0).sort();
  const factor = Math.min(MOST_EXAGGERATION, 0.6 / steepness[Math.floor(steepness.length * 0.95)]);
  const pixels = new ImageData(heights[0].length, heights.length);
  heights.flat().forEach((height, index) => {
    if (Number.isNaN(height)) return;
    // The light is in the north-west, 45° up, and level ground gets 1.
    const [east, south] = slopes[index].map((slope) => slope * factor);
    const light = (1 + (east + south) * Math.SQRT1_2) / Math.hypot(1, east, south);
    const tint = VALLEY.map((from, band) => from + ((PEAK[band] - from) * (height - low)) / (high - low || 1));
    pixels.data.set([...tint.map((level) => level * (0.62 + 0.38 * light)), 255], index * 4);
  });
  const image = Object.assign(document.createElement("canvas"), { width: pixels.width, height: pixels.height });
  image.getContext("2d")?.putImageData(pixels, 0, 0);
  return { image, corner, cell, low, high };
}

export const ground = relief && shade(relief);

export function groundLegend() {
  if (!ground) return [];
  const [low, high] = [ground.low, ground.high].map((metres) => `${Math.round(metres)} m`);
  return [html("div", html("b", "Ground"), html("span", low, ramp([VALLEY, PEAK].map((colour) => `rgb(${colour})`)), high))];
}
