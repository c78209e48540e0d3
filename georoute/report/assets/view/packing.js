// Unpacks what report/html.py and report/maps/sheet.py have packed.

function bytesOf(base64) {
  if (Uint8Array.fromBase64) return Uint8Array.fromBase64(base64);
  const text = atob(base64), bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  return bytes;
}

async function unpack() {
  const bytes = bytesOf(document.getElementById("data").textContent);
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"))).json();
}

// The x and y of all points in turn, from the steps between them.
function pointsOf(steps) {
  const points = Int32Array.from(steps);
  for (let i = 2; i < points.length; i++) points[i] += points[i - 2];
  return points;
}

function toPath({ sizes, steps }) {
  const path = new Path2D(), points = pointsOf(steps);
  let at = 0;
  for (const size of sizes) {
    for (let i = 0; i < size; i++, at += 2) {
      if (i) path.lineTo(points[at], points[at + 1]); else path.moveTo(points[at], points[at + 1]);
    }
  }
  return path;
}
