"use strict";
// A map on a canvas that can be panned and zoomed. Coordinates are metres, with y to the north.

const INK = "#1c2530";
const SETTLE_MS = 140; // roads are redrawn this long after the last movement; until then, stretched

async function unpack() {
  const bytes = Uint8Array.from(atob(document.getElementById("data").textContent), (c) => c.charCodeAt(0));
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"))).json();
}

function toPath({ sizes, steps }) {
  const path = new Path2D();
  let x = 0, y = 0, at = 0;
  for (const size of sizes) {
    for (let i = 0; i < size; i++) {
      x += steps[at++];
      y += steps[at++];
      if (i) path.lineTo(x, y); else path.moveTo(x, y);
    }
  }
  return path;
}

function roadPaths(roads) {
  return [
    { path: toPath(roads.minor), colour: "#1c253038", pixels: 0.6 },
    { path: toPath(roads.main), colour: "#1c253078", pixels: 1 },
  ];
}

// Where one or more views look. Zoom 1 shows the bounds.
class Camera {
  constructor(bounds) {
    this.bounds = bounds;
    this.onChange = () => {};
    this.moves = 0;
    this.reset();
  }

  reset() {
    const [west, south, east, north] = this.bounds;
    Object.assign(this, { x: (west + east) / 2, y: (south + north) / 2, zoom: 1 });
  }

  changed() {
    this.moves++;
    this.moving = true;
    clearTimeout(this.timer);
    this.timer = setTimeout(() => { this.moving = false; this.onChange(); }, SETTLE_MS);
    cancelAnimationFrame(this.frame);
    this.frame = requestAnimationFrame(() => this.onChange());
  }
}

class View {
  constructor(element, camera, roads, fills, marks) {
    Object.assign(this, { camera, roads, fills, marks, labels: [], wheelZooms: false });
    this.canvas = element.querySelector("canvas");
    this.tip = element.querySelector(".tip");
    this.pen = this.canvas.getContext("2d");
    this.base = document.createElement("canvas");
    this.listen(element);
    new ResizeObserver(() => camera.changed()).observe(this.canvas);
  }

  get scale() {
    const [west, south, east, north] = this.camera.bounds;
    const fit = Math.min(this.width / Math.max(east - west, 500), this.height / Math.max(north - south, 500));
    return 0.92 * fit * this.camera.zoom;
  }

  toScreen(x, y) {
    const { scale, camera } = this;
    return [this.width / 2 + (x - camera.x) * scale, this.height / 2 - (y - camera.y) * scale];
  }

  toMap(left, top) {
    const { scale, camera } = this;
    return [camera.x + (left - this.width / 2) / scale, camera.y - (top - this.height / 2) / scale];
  }

  zoomAt(factor, left = this.width / 2, top = this.height / 2) {
    const { camera } = this, before = this.toMap(left, top);
    camera.zoom = Math.min(Math.max(camera.zoom * factor, 0.3), 200);
    const after = this.toMap(left, top);
    camera.x += before[0] - after[0];
    camera.y += before[1] - after[1];
    camera.changed();
  }

  listen(element) {
    const { canvas, camera } = this, fingers = new Map();
    canvas.addEventListener("pointerdown", (event) => {
      canvas.setPointerCapture(event.pointerId);
      fingers.set(event.pointerId, [event.offsetX, event.offsetY]);
      this.describe(event.offsetX, event.offsetY);
    });
    canvas.addEventListener("pointermove", ({ pointerId, offsetX: left, offsetY: top }) => {
      const last = fingers.get(pointerId);
      if (!last) return this.describe(left, top);
      const other = [...fingers.values()].find((finger) => finger !== last);
      fingers.set(pointerId, [left, top]);
      if (other) {
        const gap = ([x, y]) => Math.max(Math.hypot(x - other[0], y - other[1]), 1);
        return this.zoomAt(gap([left, top]) / gap(last), ...other);
      }
      camera.x -= (left - last[0]) / this.scale;
      camera.y += (top - last[1]) / this.scale;
      camera.changed();
    });
    for (const kind of ["pointerup", "pointercancel"]) {
      canvas.addEventListener(kind, (event) => fingers.delete(event.pointerId));
    }
    canvas.addEventListener("pointerdown", () => { this.wheelZooms = true; });
    canvas.addEventListener("wheel", (event) => {
      if (!this.wheelZooms && !event.ctrlKey) return; // until the map is clicked, the page scrolls
      event.preventDefault();
      this.zoomAt(Math.exp(-Math.sign(event.deltaY) * Math.min(Math.abs(event.deltaY) / 250, 0.5)), event.offsetX, event.offsetY);
    }, { passive: false });
    for (const button of element.querySelectorAll("[data-zoom]")) {
      button.addEventListener("click", () => {
        if (!+button.dataset.zoom) camera.reset();
        this.zoomAt(+button.dataset.zoom || 1);
      });
    }
  }

  describe(left, top) {
    const near = this.labels.findLast(([x, y]) => Math.hypot(x - left, y - top) < 10);
    const [x, y] = this.toMap(left, top);
    this.pen.resetTransform();
    const under = this.fills.findLast((fill) => this.pen.isPointInPath(fill.path, x, y));
    this.tip.textContent = near ? near[2] : under ? under.detail : "";
  }

  // Areas and roads take long to draw, so they are kept in a picture of their own.
  drawBase(ratio) {
    const { base, canvas, scale, camera } = this;
    [base.width, base.height] = [canvas.width, canvas.height];
    const pen = base.getContext("2d"), [left, top] = this.toScreen(0, 0);
    pen.setTransform(ratio * scale, 0, 0, -ratio * scale, ratio * left, ratio * top);
    for (const fill of this.fills) {
      Object.assign(pen, { fillStyle: fill.colour, strokeStyle: "#fff", lineWidth: 1 / scale });
      pen.fill(fill.path);
      if (fill.outlined) pen.stroke(fill.path);
    }
    for (const { path, colour, pixels } of this.roads) {
      // Lines of one device pixel are drawn many times faster than wider ones.
      const width = camera.zoom > 6 ? 2 * pixels : Math.min(pixels, 1 / ratio);
      Object.assign(pen, { strokeStyle: colour, lineWidth: width / scale });
      pen.stroke(path);
    }
    this.drawn = { moves: camera.moves, corners: [this.toMap(0, 0), this.toMap(this.width, this.height)] };
  }

  draw() {
    const { canvas, pen, camera } = this, ratio = window.devicePixelRatio || 1;
    [this.width, this.height] = [canvas.clientWidth, canvas.clientHeight];
    if (!this.width || !this.height) return false;
    const size = [Math.round(this.width * ratio), Math.round(this.height * ratio)];
    if (canvas.width !== size[0] || canvas.height !== size[1]) [canvas.width, canvas.height] = size;
    if (!this.drawn || (this.drawn.moves !== camera.moves && !camera.moving)) this.drawBase(ratio);
    pen.setTransform(ratio, 0, 0, ratio, 0, 0);
    pen.clearRect(0, 0, this.width, this.height);
    const [from, to] = this.drawn.corners.map((corner) => this.toScreen(...corner));
    pen.drawImage(this.base, ...from, to[0] - from[0], to[1] - from[1]);
    this.labels = [];
    for (const { xy, names, shape, colour, size: radius } of this.marks) {
      xy.forEach(([x, y], i) => this.mark(x, y, shape, colour, radius || 5.5, names[i]));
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
    pen.stroke();
    if (shape !== "ring") pen.fill();
    if (label) this.labels.push([left, top, label]);
  }

  drawScaleBar() {
    const { pen } = this, most = this.width / 4 / this.scale, power = 10 ** Math.floor(Math.log10(most));
    const metres = [5, 2, 1].find((step) => step * power <= most) * power;
    Object.assign(pen, { fillStyle: INK, font: "12px system-ui, sans-serif" });
    pen.fillRect(10, this.height - 22, metres * this.scale, 2);
    pen.fillText(metres >= 1000 ? `${metres / 1000} km` : `${metres} m`, 10, this.height - 27);
  }
}
