// Writes the names of places and streets that find room, the most important first.

const ROOM_PX = 8; // the side of the squares by which room is taken
const REPEAT_PX = 320; // the least distance at which a street is named again
const PIXELS_PER_PLACE = 22000;

class Lettering {
  // `pen` draws in the view's pixels.
  constructor(view, pen) {
    Object.assign(this, { view, pen, taken: new Set(), written: [] });
    Object.assign(pen, { textAlign: "center", textBaseline: "middle", lineJoin: "round", lineWidth: 3, strokeStyle: "#ffffffd9" });
  }

  squaresAround(left, top, radius) {
    const squares = [], from = (value) => Math.floor((value - radius) / ROOM_PX);
    for (let x = from(left); x * ROOM_PX <= left + radius; x++) {
      for (let y = from(top); y * ROOM_PX <= top + radius; y++) squares.push(x + 4096 * y);
    }
    return squares;
  }

  keepClear(left, top, radius) {
    for (const square of this.squaresAround(left, top, radius)) this.taken.add(square);
  }

  // Returns whether there was room.
  write(text, left, top, angle, width) {
    const { pen, view } = this, squares = [];
    for (let along = -width / 2; along < width / 2 + ROOM_PX; along += ROOM_PX) {
      const x = left + along * Math.cos(angle), y = top + along * Math.sin(angle);
      if (x < 2 || y < 8 || x > view.width - 2 || y > view.height - 8) return false;
      squares.push(...this.squaresAround(x, y, 8));
    }
    if (squares.some((square) => this.taken.has(square))) return false;
    for (const square of squares) this.taken.add(square);
    pen.save();
    pen.translate(left, top);
    pen.rotate(angle);
    pen.strokeText(text, 0, 0);
    pen.fillText(text, 0, 0);
    pen.restore();
    this.written.push(text);
    return true;
  }

  writePlaces({ xy, names, ranks }) {
    const { pen, view } = this;
    let left = Math.max(view.width * view.height / PIXELS_PER_PLACE, 6);
    for (let i = 0; i < names.length && left > 0; i++) {
      const [x, y] = view.toScreen(...xy[i]), isLarge = ranks[i] < 2;
      if (!view.shows(x, y)) continue;
      Object.assign(pen, { font: `italic ${isLarge ? "600 14" : "12.5"}px ${FONT}`, fillStyle: isLarge ? INK : "#3d4854" });
      const { width } = pen.measureText(names[i]);
      if ([0, -24, 24].some((shift) => this.write(names[i], x, y + shift, 0, width))) left--;
    }
  }

  writeStreets({ ends, name, names }) {
    const { pen, view } = this, { scale } = view, named = new Map();
    const [west, north] = view.toMap(0, 0), [east, south] = view.toMap(view.width, view.height);
    Object.assign(pen, { font: `11px ${FONT}`, fillStyle: "#3d4854" });
    for (let i = 0; i < name.length; i++) {
      const x = ends[4 * i], y = ends[4 * i + 1], dx = ends[4 * i + 2] - x, dy = ends[4 * i + 3] - y;
      // The name goes in the middle of the part that is in view.
      const [low, high] = [[x, dx, west, east], [y, dy, south, north]].reduce(sharesWithin, [0, 1]);
      const text = names[name[i]], length = (high - low) * Math.hypot(dx, dy) * scale;
      if (length < 30 + 4.5 * text.length) continue;
      const [left, top] = view.toScreen(x + dx * (low + high) / 2, y + dy * (low + high) / 2);
      const earlier = named.get(text) ?? [];
      if (earlier.some(([a, b]) => Math.hypot(a - left, b - top) < REPEAT_PX)) continue;
      const angle = dx ? Math.atan(-dy / dx) : -Math.PI / 2;
      if (this.write(text, left, top, angle, pen.measureText(text).width + 12)) named.set(text, [...earlier, [left, top]]);
    }
  }
}

// Narrows the shares of a straight line to those at which one coordinate lies between two limits.
function sharesWithin([low, high], [start, change, least, most]) {
  if (!change) return start < least || start > most ? [1, 0] : [low, high];
  const one = (least - start) / change, other = (most - start) / change;
  return [Math.max(low, Math.min(one, other)), Math.min(high, Math.max(one, other))];
}
