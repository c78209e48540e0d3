// The plan, its history and the settings. The browser keeps them, so a reload loses nothing.

import { today } from "./server.js";

const KEY = `georoute ${today.key}`, MOST_STEPS = 200, SAVE_MS = 200;
const TODAY = { stations: today.stations, closures: [] };

function restored() {
  const fresh = { plan: TODAY, past: [], future: [], mode: today.modes[0], period: null, minutes: today.minutes, layer: "bands" };
  try {
    const kept = { ...fresh, ...JSON.parse(localStorage.getItem(KEY)) };
    if (!today.modes.includes(kept.mode)) kept.mode = fresh.mode;
    if (!today.periods.includes(kept.period)) kept.period = null;
    return kept;
  } catch {
    return fresh; // the browser allows no storage
  }
}

// Plans are never changed in place.
export const state = restored();
const listeners = [];
let lastGesture = null, timer = null;

export const onChange = (listener) => listeners.push(listener);

function save() {
  timer = clearTimeout(timer);
  for (const history of [{}, { past: [], future: [] }]) {
    try {
      return localStorage.setItem(KEY, JSON.stringify({ ...state, ...history }));
    } catch {
      // There is no room, which the plan alone may find.
    }
  }
}

addEventListener("pagehide", () => timer && save());

// For what changes nothing on the page.
export function keep(values) {
  Object.assign(state, values);
  timer ??= setTimeout(save, SAVE_MS);
}

export function set(values) {
  keep(values);
  for (const listener of listeners) listener();
}

// Edits that follow each other with the same `gesture` are undone as one.
export function edit(changes, gesture = null) {
  const past = gesture && gesture === lastGesture ? state.past : [...state.past, state.plan].slice(-MOST_STEPS);
  lastGesture = gesture;
  set({ plan: { ...state.plan, ...changes }, past, future: [] });
}

function step(from, to) {
  lastGesture = null;
  if (state[from].length) set({ plan: state[from].at(-1), [from]: state[from].slice(0, -1), [to]: [...state[to], state.plan] });
}

export const undo = () => step("past", "future");
export const redo = () => step("future", "past");
export const reset = () => edit(TODAY);
export const isToday = () => JSON.stringify(state.plan) === JSON.stringify(TODAY);

// As the server takes it. See Plan in plans.py.
export const question = () => ({ ...state.plan, mode: state.mode, period: state.period, minutes: state.minutes });

export const isStaffed = (station) => !station.closed && station.ambulances > 0;

export function isChanged({ today: was, lon, lat }) {
  return lon !== today.stations[was]?.lon || lat !== today.stations[was]?.lat;
}

export function editStation(index, changes, gesture) {
  const { stations } = state.plan;
  edit({ stations: stations.with(index, { ...stations[index], ...changes }) }, gesture);
}

// Returns its index.
export function addStation(point, dropped) {
  const { stations } = state.plan;
  let number = 1;
  while (stations.some(({ name }) => name === `New ${number}`)) number++;
  edit({ stations: [...stations, { ...point, name: `New ${number}`, today: null, ambulances: 1, closed: false, dropped }] });
  return stations.length;
}

// `kind` is "stations" or "closures".
export function remove(kind, index) {
  edit({ [kind]: state.plan[kind].toSpliced(index, 1) });
}
