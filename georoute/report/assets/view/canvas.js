// One map. From the bottom: what `drawUnder` draws, fills, the backdrop, marks, the scale bar.

const NAMED_SITE_SCALE = 0.09; // pixels to the metre, from which sites have their names beside them
const FILLED = 0.92; // of a view, by its camera's bounds
const MOST_NUMBERS = 60; // as in maps/drawing.py

class View {
  constructor(element, camera, roads, fills, marks) {
    Object.assign(this, { element, camera, roads, fills, marks, labels: [], wheelZooms: false });
    this.canvas = element.querySelector("canvas");
    this.tip = element.querySelector(".tip");
    this.pen = this.canvas.getContext("2d");
    this.base = document.createElement("canvas");
    this.onClick = () => {}; // is given the point on the map
    this.drawUnder = () => {};
    this.detailAt = () => ""; // for the tip, where there is no mark or fill
    this.covered = () => []; // points on the map that names should keep clear of
    listenToPointers(this);
    listenToKeys(this);
    new ResizeObserver(() => camera.changed()).observe(this.canvas);
  }

  get scale() {
    const [west, south, east, north] = this.camera.bounds;
    const fit = Math.min(this.width / Math.max(east - west, 500), this.height / Math.max(north - south, 500));
    return FILLED * fit * this.camera.zoom;
  }

  toScreen(x, y) {
    const { scale, camera } = this;
    return [this.width / 2 + (x - camera.x) * scale, this.height / 2 - (y - camera.y) * scale];
  }

  toMap(left, top) {
    const { scale, camera } = this;
    return [camera.x + (left - this.width / 2) / scale, camera.y - (top - this.height / 2) / scale];
  }

  pixelOf({ clientX, clientY }) {
    const box = this.canvas.getBoundingClientRect();
    return [clientX - box.left, clientY - box.top];
  }

  shows(left, top) {
    return left >= 0 && top >= 0 && left <= this.width && top <= this.height;
  }

  panBy(right, down) {
    const { camera, scale } = this;
    camera.x += right / scale;
    camera.y -= down / scale;
    camera.changed();
  }

  zoomAt(factor, left = this.width / 2, top = this.height / 2) {
    const { camera } = this, before = this.toMap(left, top);
    camera.zoom = Math.min(Math.max(camera.zoom * factor, 0.3), 200);
    const after = this.toMap(left, top);
    camera.x += before[0] - after[0];
    camera.y += before[1] - after[1];
    camera.changed();
  }

  describe(left, top) {
    const near = this.labels.findLast(([x, y]) => Math.hypot(x - left, y - top) < 10);
    const [x, y] = this.toMap(left, top);
    this.pen.resetTransform();
    const under = this.fills.findLast((fill) => !fill.line_pt && this.pen.isPointInPath(fill.path, x, y));
    this.say(joinedTips(near?.[2], under?.detail || this.detailAt(x, y)), left, top);
  }

  // Shows a tip beside a pixel, on the side that has more room.
  say(text, left, top) {
    const { tip } = this, aside = (at, size) => (at > size / 2 ? "calc(-100% - 14px)" : "14px");
    tip.textContent = text;
    tip.style.translate = `${left}px ${top}px`;
    tip.style.transform = `translate(${aside(left, this.width)}, ${aside(top, this.height)})`;
  }

  // Makes `pen` draw in the map's metres, or else in the view's pixels.
  measureIn(pen, metres) {
    const { ratio, scale } = this, [left, top] = this.toScreen(0, 0);
    if (metres) pen.setTransform(ratio * scale, 0, 0, -ratio * scale, ratio * left, ratio * top);
    else pen.setTransform(ratio, 0, 0, ratio, 0, 0);
  }

  // Areas, roads and names take long to draw, so they are kept in a picture of their own.
  drawBase() {
    const { base, canvas, scale, camera } = this;
    [base.width, base.height] = [canvas.width, canvas.height];
    const pen = base.getContext("2d");
    this.measureIn(pen, true);
    for (const fill of this.fills.filter((each) => !each.line_pt)) {
      Object.assign(pen, { fillStyle: fill.colour, strokeStyle: "#fff", lineWidth: 1 / scale });
      pen.fill(fill.path);
      if (fill.outlined) pen.stroke(fill.path);
    }
    drawBackdrop(pen, this.roads, scale, this.ratio);
    for (const { path, colour, line_pt: width } of this.fills.filter((each) => each.line_pt)) {
      Object.assign(pen, { strokeStyle: colour, lineWidth: 1.5 * width / scale });
      pen.stroke(path);
    }
    this.measureIn(pen, false);
    this.writeNames(new Lettering(this, pen));
    this.drawn = { moves: camera.moves, corners: [this.toMap(0, 0), this.toMap(this.width, this.height)] };
  }

  writeNames(lettering) {
    const { pen } = lettering, { places, streets } = this.roads;
    const sites = this.marks.flatMap(({ xy, names }) => xy.map((point, i) => [...this.toScreen(...point), names[i]]));
    for (const [left, top] of sites) lettering.keepClear(left, top, 4);
    for (const point of this.covered()) lettering.keepClear(...this.toScreen(...point), 10);
    Object.assign(pen, { font: `600 12px ${FONT}`, fillStyle: INK });
    for (const [left, top, name] of this.scale > NAMED_SITE_SCALE ? sites : []) {
      if (name) [-28, 28].some((shift) => lettering.write(name, left, top + shift, 0, pen.measureText(name).width));
    }
    if (places) lettering.writePlaces(places);
    if (streets) lettering.writeStreets(streets);
    this.canvas.textContent = lettering.written.join(", "); // for those who cannot see the canvas
  }

  // Stretches a picture, which was made for these corners of the map, to where they are now.
  drawPicture(picture, corners) {
    const [from, to] = corners.map((corner) => this.toScreen(...corner));
    this.pen.drawImage(picture, ...from, to[0] - from[0], to[1] - from[1]);
  }

  draw() {
    const { canvas, pen, camera } = this;
    [this.width, this.height, this.ratio] = [canvas.clientWidth, canvas.clientHeight, window.devicePixelRatio || 1];
    if (!this.width || !this.height) return false;
    const size = [Math.round(this.width * this.ratio), Math.round(this.height * this.ratio)];
    if (canvas.width !== size[0] || canvas.height !== size[1]) [canvas.width, canvas.height] = size;
    if (!this.drawn || (this.drawn.moves !== camera.moves && !camera.moving)) this.drawBase();
    this.measureIn(pen, false);
    pen.clearRect(0, 0, this.width, this.height);
    this.drawUnder();
    this.drawPicture(this.base, this.drawn.corners);
    this.labels = [];
    for (const { xy, names, shape, colour, size: radius, codes } of this.marks) {
      xy.forEach(([x, y], i) => this.mark(x, y, shape, colour, radius || 5.5, names[i]));
      if (codes?.length && (xy.length <= MOST_NUMBERS || camera.zoom > 2)) this.writeCodes(xy, codes);
    }
    this.drawScaleBar();
    return true;
  }

  mark(x, y, shape, colour, radius, label) {
    const { pen } = this, [left, top] = this.toScreen(x, y);
    Object.assign(pen, { fillStyle: colour, strokeStyle: shape === "ring" ? colour : "#fff", lineWidth: shape === "ring" ? 2.5 : 1.5 });
    pen.beginPath();
    if (shape === "cross") {
      pen.rect(left - 1.2 * radius, top - 0.4 * radius, 2.4 * radius, 0.8 * radius);
      pen.rect(left - 0.4 * radius, top - 1.2 * radius, 0.8 * radius, 2.4 * radius);
    } else if (shape === "square") {
      pen.rect(left - radius, top - radius, 2 * radius, 2 * radius);
    } else {
      pen.arc(left, top, radius, 0, 2 * Math.PI);
    }
    if (colour !== "none") pen.stroke();
    if (colour !== "none" && shape !== "ring") pen.fill();
    if (label) this.labels.push([left, top, label]);
  }

  writeCodes(xy, codes) {
    const { pen } = this;
    Object.assign(pen, { font: `700 12px ${FONT}`, fillStyle: INK, strokeStyle: "#fff", lineWidth: 3, lineJoin: "round" });
    xy.forEach((point, i) => {
      const [left, top] = this.toScreen(...point);
      pen.strokeText(codes[i], left + 5, top - 5);
      pen.fillText(codes[i], left + 5, top - 5);
    });
  }

  drawScaleBar() {
    const { pen } = this, most = this.width / 4 / this.scale, power = 10 ** Math.floor(Math.log10(most));
    const metres = [5, 2, 1].find((step) => step * power <= most) * power;
    Object.assign(pen, { fillStyle: INK, font: `12px ${FONT}` });
    pen.fillRect(10, this.height - 22, metres * this.scale, 2);
    pen.fillText(metres >= 1000 ? `${metres / 1000} km` : `${metres} m`, 10, this.height - 27);
  }
}

// A mark's name above what lies under it, unless that names it too.
function joinedTips(name, detail) {
  return !name || detail.startsWith(name) ? detail : `${name}\n${detail}`.trim();
}
