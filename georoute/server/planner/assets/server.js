// Talks to the server, and tells the user what went wrong.

export async function ask(path, body) {
  const options = body && { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(body) };
  const reply = await fetch(`/planner/${path}`, options).catch(() => {
    throw new Error("The server does not answer. Start it again, and reload: this browser keeps your plan.");
  });
  if (!reply.ok) throw Object.assign(new Error((await reply.json()).message), { status: reply.status });
  return reply;
}

export const askFor = async (path, body) => (await ask(path, body)).json();

const message = document.getElementById("message");
message.addEventListener("click", () => tell(""));

export function tell(text) {
  message.textContent = text;
}

// Makes a button do slow work, once at a time.
export function onPress(button, work) {
  button.addEventListener("click", async () => {
    if (button.ariaBusy) return;
    button.ariaBusy = "true";
    tell("");
    await work().catch((error) => tell(error.message));
    button.ariaBusy = null;
  });
}

// What the server knows of today. See Opening in page.py.
export const today = await askFor("opening");

const [origin, metresPerDegree] = today.sheet;
export const xyOf = ({ lon, lat }) => [lon, lat].map((degrees, axis) => (degrees - origin[axis]) * metresPerDegree[axis]);

export function pointAt(xy) {
  const [lon, lat] = xy.map((metres, axis) => +(origin[axis] + metres / metresPerDegree[axis]).toFixed(7));
  return { lon, lat };
}

export const NEVER = 0xffff; // as seconds, and as a station

// A plan's figures and map. See Judged in judging.py.
export async function judge(plan) {
  const judged = await askFor("judge", plan);
  for (const key of ["seconds", "seconds_today", "station"]) judged[key] = new Uint16Array(bytesOf(judged[key]).buffer);
  return { ...judged, asked: plan };
}
