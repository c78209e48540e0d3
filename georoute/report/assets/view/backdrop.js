// What people find their way by: water, roads and names. A map may lack all but the roads.

const INK = "#1c2530", MUTED = "#5b6673";
const WATER = "#cfe0ec", BANK = "#9dbdd4", AREA = "#6a3d9a"; // as in maps/drawing.py
const FONT = "system-ui, sans-serif";

function roadPaths({ minor, main, water, banks, places, streets, area }) {
  return {
    water: water && toPath(water),
    lines: [
      ...(banks ? [{ path: toPath(banks), colour: BANK, pixels: 1 }] : []),
      { path: toPath(minor), colour: "#1c253038", pixels: 0.6 },
      { path: toPath(main), colour: "#1c253078", pixels: 1 },
    ],
    area: area && toPath(area),
    places,
    streets: streets && { ...streets, ends: pointsOf(streets.stretches.steps) },
  };
}

// `pen` draws in the map's metres.
function drawBackdrop(pen, { water, lines, area }, scale, ratio) {
  pen.fillStyle = WATER;
  if (water) pen.fill(water);
  for (const { path, colour, pixels } of lines) {
    // Lines of one device pixel are drawn many times faster than wider ones.
    const width = scale > 0.2 ? 2 * pixels : Math.min(pixels, 1 / ratio);
    Object.assign(pen, { strokeStyle: colour, lineWidth: width / scale });
    pen.stroke(path);
  }
  if (area) {
    Object.assign(pen, { strokeStyle: AREA, lineWidth: 1.5 / scale });
    pen.setLineDash([7 / scale, 4 / scale]);
    pen.stroke(area);
    pen.setLineDash([]);
  }
}
