// Finds room for names, so that none covers another or a node.

/** @typedef {[left: number, top: number, right: number, bottom: number]} Box */

export const LINE = 16;
const SQUARE = 48;
/** Where a name may go, the best first: the side of its node, across and down. */
const SIDES = [[1, 0], [-1, 0], [0, -1], [0, 1], [1, -1], [-1, -1], [1, 1], [-1, 1]];

/** The parts of a view that are taken, filed by square so that a search looks at few. */
export class Room {
  /** @param {number} width @param {number} height */
  constructor(width, height) {
    this.size = [width, height];
    /** @type {Map<number, Box[]>} */
    this.squares = new Map();
  }

  /** @param {Box} box */
  *around([left, top, right, bottom]) {
    for (let x = Math.floor(left / SQUARE); x * SQUARE <= right; x++) {
      for (let y = Math.floor(top / SQUARE); y * SQUARE <= bottom; y++) yield x * 1024 + y;
    }
  }

  /** @param {Box} box */
  take(box) {
    for (const square of this.around(box)) {
      if (!this.squares.get(square)?.push(box)) this.squares.set(square, [box]);
    }
  }

  /** @param {Box} box */
  isFree(box) {
    const [left, top, right, bottom] = box;
    if (left < 0 || top < 0 || right > this.size[0] || bottom > this.size[1]) return false;
    const meets = (/** @type {Box} */ other) => other[0] < right && left < other[2] && other[1] < bottom && top < other[3];
    return ![...this.around(box)].some((square) => this.squares.get(square)?.some(meets));
  }

  /** Takes a box of this `width` at `gap` from a node, if one is free. @param {number[]} at @param {number} gap @param {number} width */
  beside([x, y], gap, width) {
    for (const [across, down] of SIDES) {
      const [left, top] = [x + across * (gap + width / 2) - width / 2, y + down * (gap + LINE / 2) - LINE / 2];
      /** @type {Box} */
      const box = [left, top, left + width, top + LINE];
      if (!this.isFree(box)) continue;
      this.take(box);
      return box;
    }
    return undefined;
  }
}
