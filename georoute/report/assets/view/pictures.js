// The maps that Python describes, as `Map.layers` in maps/drawing.py gives them.

function showMap(element, roads, { bounds, fills, marks }) {
  const camera = new Camera(bounds), paths = fills.map((fill) => ({ ...fill, path: toPath(fill.rings) })).reverse();
  const view = new View(element, camera, roads, paths, marks);
  camera.onChange = () => view.draw();
  view.draw();
  return view;
}

// A map's picture, which prints and needs no script, is covered by the map itself once it is used.
function enlivenPictures(maps, roads) {
  for (const holder of document.querySelectorAll("[data-map]")) {
    const { box, frame, ...layers } = maps[holder.dataset.map], used = new AbortController();
    const enliven = (event) => {
      if (event.pointerType === "touch" && event.type === "pointerenter") return; // it may only be scrolling
      used.abort();
      const element = holder.appendChild(holder.querySelector("template").content.firstElementChild.cloneNode(true));
      element.style.inset = box.map((share) => `${100 * share}%`).join(" ");
      const bounds = frame.map((edge, side) => edge + (frame[side ^ 2] - edge) * (1 - FILLED) / 2);
      const { canvas } = showMap(element, roads, { ...layers, bounds });
      if (event.type === "focus") canvas.focus();
      holder.removeAttribute("tabindex");
    };
    holder.tabIndex = 0;
    for (const use of ["pointerenter", "click", "focus"]) holder.addEventListener(use, enliven, { signal: used.signal });
  }
}
