// "Best place for one more", and the Euclidean CVT beside the road CVT.

import { choose } from "./card.js";
import { cellColours, cells } from "./layers.js";
import { bringIntoView, newView } from "./map.js";
import { askFor, judge, onPress, tell, today, xyOf } from "./server.js";
import { Shading } from "./shading.js";
import { addStation, edit, isStaffed, question, state } from "./store.js";
import { button, byId, clock, demand, make, minutes, percent } from "./words.js";

// The answer to a slow question, unless the plan has changed meanwhile.
async function askAbout(path) {
  const asked = question(), answer = await askFor(path, asked);
  if (JSON.stringify(asked) === JSON.stringify(question())) return answer;
  throw new Error("The plan changed while that was being worked out. Ask again.");
}

onPress(byId("one-more"), async () => {
  const point = await askAbout("one-more");
  choose("stations", addStation(point, false));
  bringIntoView(xyOf(point));
});

const dialog = byId("cvt-dialog"), camera = new Camera(today.bounds);
const panels = [0, 1].map(() => {
  const caption = make("figcaption"), figure = dialog.querySelector(".pair").appendChild(make("figure", {}, caption));
  const view = newView(figure, camera, []);
  return { caption, view, shading: new Shading(view) };
});
camera.onChange = () => panels.forEach(({ view }) => view.draw());

// The plan's stations, with the staffed ones at these sites.
function movedTo(lonlat) {
  const left = [...lonlat];
  return state.plan.stations.map((station) => {
    const [lon, lat] = (isStaffed(station) && left.shift()) || [];
    return lon === undefined ? station : { ...station, lon, lat, dropped: false };
  });
}

function showPanel({ caption, view, shading }, title, judged, colours) {
  const { stations } = judged.asked, staffed = stations.filter(isStaffed), { mean_s: mean, share } = judged.plan;
  const use = () => {
    dialog.close();
    edit({ stations });
  };
  const figures = ` Mean drive ${clock(mean)}; ${percent(share)} of ${demand} within ${minutes(judged.asked.minutes)}.`;
  caption.replaceChildren(make("span", {}, make("b", {}, `${title}.`), figures), button("Use these sites", use));
  view.marks = [{ xy: staffed.map(xyOf), names: [], shape: "circle", colour: INK, size: 6 }];
  view.detailAt = (x, y) => {
    const seconds = shading.readAt(x, y, judged)?.seconds;
    return seconds ? `${clock(seconds)} from the nearest site` : "";
  };
  shading.show(cells(judged, colours));
}

function finding(euclidean, road) {
  return `Both place the sites afresh: one by straight lines, and one by driving time. ${road.finding} `
    + `With the Euclidean sites, the nearest in a straight line is not the quickest for ${percent(euclidean.misassigned_share)} of calls. `
    + "The maps show one sample, both with cells by road. Matching cells have the same colour.";
}

onPress(byId("cvt"), async () => {
  const found = await askAbout("cvt");
  const judged = await Promise.all(found.map(({ lonlat }) => judge({ ...question(), stations: movedTo(lonlat) })));
  const colours = cellColours(...judged.map(({ asked }) => asked.stations));
  [found[0].method, "Road CVT"].forEach((title, i) => showPanel(panels[i], title, judged[i], colours));
  byId("cvt-finding").textContent = finding(...found);
  tell("");
  const sites = found.flatMap(({ lonlat }) => lonlat.map(([lon, lat]) => xyOf({ lon, lat })));
  camera.bounds = today.bounds.map((edge, side) => (side < 2 ? Math.min : Math.max)(edge, ...sites.map((xy) => xy[side % 2])));
  camera.reset();
  dialog.showModal();
  camera.changed();
});
