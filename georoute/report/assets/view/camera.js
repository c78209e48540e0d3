// Where one or more views look. Zoom 1 shows the bounds.

const SETTLE_MS = 140; // roads are redrawn this long after the last movement; until then, stretched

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
