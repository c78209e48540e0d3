// The panel: the plan's figures beside today's, who gains and who loses, districts and stations.

import { choose } from "./card.js";
import { bringIntoView, showBox, standing } from "./map.js";
import { codeOf, looksOf, middleOf, pinOf } from "./pins.js";
import { today, xyOf } from "./server.js";
import { isStaffed, remove } from "./store.js";
import { button, byId, clock, demand, make, minutes, percent, refill, row, unit, whole } from "./words.js";

const WORST = 5, NAMED = 2, NAMED_FROM_S = 3;
const LEAST_DISTRICT = 0.001; // of the demand, for a place among the worst

// For each kind of figure: how it is shown, its change, and the step of its last digit.
const SHARE = { show: percent, change: (by) => `${(100 * by).toFixed(1)} pts`, step: 0.001 };
const TIME = { show: clock, change: clock, step: 1 };
const COUNT = { show: whole, change: whole, step: 1 };

// Between the figures as they are shown, so that a row adds up.
const changeOf = (before, after, { step }) => (before === null || after === null ? 0 : (Math.round(after / step) - Math.round(before / step)) * step);

// `better` is 1 if more is better, -1 if less is, and 0 if neither.
function toneOf(before, after, kind, better) {
  const gain = changeOf(before, after, kind) * better;
  return gain > 0 ? "good" : gain < 0 ? "bad" : "";
}

function figure(key, label, before, after, kind, better) {
  const by = changeOf(before, after, kind);
  const change = !by ? "–" : `${by > 0 ? "+" : "−"}${kind.change(Math.abs(by))}`;
  const element = row(label, kind.show(before), kind.show(after), make("td", { className: toneOf(before, after, kind, better) }, change));
  element.dataset.key = key;
  return element;
}

const capital = (text) => text[0].toUpperCase() + text.slice(1);

function basis({ asked }) {
  const startUp = today.start_up_s[today.modes.indexOf(asked.mode)];
  return [
    `${today.is_free_flow ? "Free-flow driving" : "Driving"} times, as if every ${unit} were free and at its station.`,
    startUp >= 0.5 && `Each includes ${clock(startUp)} to get going.`,
    today.target_min > today.minutes && `The ${+today.target_min.toFixed(2)} min target leaves ${today.minutes} to drive.`,
    today.counted === "homes" && `With no population or calls to go by, ${demand} count by their length.`,
  ].filter(Boolean).join(" ");
}

function mainFigures({ plan, today: was, asked, staffing }) {
  const both = (key) => [was[key], plan[key]], staffed = [today.stations, asked.stations].map((own) => own.filter(isStaffed));
  const fleets = staffed.map((own) => own.reduce((sum, { ambulances }) => sum + ambulances, 0));
  const someUnreached = both("unreachable_share").some(Boolean), where = someUnreached ? ", where reached" : "";
  return [
    figure("share", `${capital(demand)} within ${minutes(asked.minutes)}`, ...both("share"), SHARE, 1),
    plan.expected_share !== null && figure("expected_share", "Drives expected in time", ...both("expected_share"), SHARE, 1),
    figure("mean_s", `Mean drive${where} (min:s)`, ...both("mean_s"), TIME, -1),
    figure("p90_s", `90% within${where}`, ...both("p90_s"), TIME, -1),
    someUnreached && figure("unreachable_share", "Not reached at all", ...both("unreachable_share"), SHARE, -1),
    figure("stations", "Stations", ...staffed.map((own) => own.length), COUNT, 0),
    today.policies.length > 0 && figure("ambulances", capital(`${unit}s`), ...fleets, COUNT, 0),
    today.unit_hours !== null && figure("hours", "Unit-hours a week", today.unit_hours, staffing.hours.reduce((sum, own) => sum + own, 0), COUNT, 0),
  ];
}

const districtButton = (i) => button(today.districts[i], () => showBox(today.district_bounds[i]), { className: "plain" });

function gains({ change, by_district: now, by_district_today: was, asked }) {
  const changes = now.mean_s.map((mean, i) => [mean === null || was.mean_s[i] === null ? 0 : mean - was.mean_s[i], i]);
  const side = (sign, share, crossing, words) => {
    const most = changes.filter(([by]) => by * sign >= NAMED_FROM_S).sort(([a], [b]) => sign * (b - a)).slice(0, NAMED);
    const where = most.flatMap(([by, i], place) => [place ? ", " : "Most of all: ", districtButton(i), ` (${sign > 0 ? "+" : "−"}${clock(Math.abs(by))})`]);
    return (share > 0 || crossing > 0) && make(
      "p", { id: words.when },
      make("span", { className: words.tone, ariaHidden: true }, words.mark),
      make(
        "span", {},
        make("b", { className: words.tone }, `${percent(share)} of ${demand}`), ` are reached ${words.when}`,
        crossing > 0 && `, and ${percent(crossing)} ${words.crossing} ${minutes(asked.minutes)}`, ".",
        make("small", {}, ...where),
      ),
    );
  };
  const sides = [
    side(-1, change.sooner, change.gained, { when: "sooner", crossing: "come within", tone: "good", mark: "▲" }),
    side(1, change.later, change.lost, { when: "later", crossing: "are no longer within", tone: "bad", mark: "▼" }),
  ];
  return sides.some(Boolean) ? sides : [make("p", { className: "muted" }, `No drive differs from today's by more than ${today.noticed_s} s.`)];
}

function worstDistricts({ by_district: now, by_district_today: was }) {
  const listed = [...today.districts.keys()].filter((i) => now.demand_share[i] >= LEAST_DISTRICT);
  listed.sort((a, b) => now.share[a] - now.share[b] || now.mean_s[b] - now.mean_s[a]);
  const cell = (key, i, kind, better) => make("td", { className: toneOf(was[key][i], now[key][i], kind, better) }, kind.show(now[key][i]));
  return listed.slice(0, WORST).map((i) => {
    const mean = Object.assign(cell("mean_s", i, TIME, -1), { title: `Today: ${clock(was.mean_s[i])}` });
    return row(districtButton(i), percent(was.share[i]), cell("share", i, SHARE, 1), mean);
  });
}

function goTo(kind, index, xy) {
  choose(kind, index);
  bringIntoView(xy);
  pinOf(kind, index)?.focus();
}

function stations({ asked, by_station: served }) {
  return asked.stations.map((station, i) => {
    const name = button(make("span", { className: looksOf(station) }, codeOf(i)), () => goTo("stations", i, xyOf(standing(station))), { className: "plain" });
    name.append(station.name);
    const figures = isStaffed(station) ? [percent(served.demand_share[i]), clock(served.mean_s[i])] : [station.closed ? "closed" : "empty", "–"];
    const units = make("td", { className: "fleet" }, station.closed ? "–" : station.ambulances);
    return Object.assign(row(name, units, ...figures), { className: isStaffed(station) ? "" : "unstaffed" });
  });
}

function closures({ asked }) {
  const entries = asked.closures.map((closure, i) => make(
    "p", {},
    button(closure.name, () => goTo("closures", i, middleOf(closure)), { className: "plain" }),
    button("Reopen", () => remove("closures", i)),
  ));
  return entries.length ? [make("h2", {}, "Closed roads"), ...entries] : [];
}

export function headline({ plan, today: was, asked }) {
  return `${percent(plan.share)} of ${demand} within ${minutes(asked.minutes)} (today ${percent(was.share)}); `
    + `mean drive ${clock(plan.mean_s)} (today ${clock(was.mean_s)})`;
}

export function showFigures(judged) {
  byId("headline").textContent = headline(judged);
  byId("basis").textContent = basis(judged);
  const body = (id) => byId(id).tBodies[0];
  refill(body("figures"), ...mainFigures(judged));
  refill(byId("gains"), ...gains(judged));
  byId("districts-title").textContent = `Worst ${today.districts_are_given ? "districts" : "areas"}: share within ${minutes(judged.asked.minutes)}`;
  refill(body("districts"), ...worstDistricts(judged));
  refill(body("stations"), ...stations(judged));
  refill(byId("closures"), ...closures(judged));
}
