// "Simulate this plan": starts it, follows it, and opens its report. A reload goes on following.

import { askFor, onPress, tell, today } from "./server.js";
import { keep, onChange, question, state } from "./store.js";
import { button, byId, make } from "./words.js";

const POLL_MS = 400;
const [status, start, policy, dialog] = ["simulation", "simulate", "policy", "report-dialog"].map(byId);
const [words, bar] = [make("span"), make("progress")];
const cancel = button("Cancel", () => askFor(`simulations/${state.simulation.id}/cancel`, {}).catch((error) => tell(error.message)));
const open = button("Open the report", openReport);

function openReport() {
  const address = `/planner/simulations/${state.simulation.id}/report`, frame = dialog.querySelector("iframe");
  byId("save-report").href = address;
  if (frame.getAttribute("src") !== address) frame.src = address;
  dialog.showModal();
}

function sayWhose() {
  if (!open.isConnected) return;
  const isCurrent = state.simulation.plan === JSON.stringify(state.plan);
  words.textContent = isCurrent ? "This plan has been simulated." : "The last report is of another plan.";
}

function show({ state: stage, done, total, message }) {
  start.disabled = stage === "running";
  if (stage === "running") {
    words.textContent = !total ? "Setting up…" : done < total ? `Run ${done + 1} of ${total}…` : "Writing the report…";
    if (total && done < total) bar.value = done / total; else bar.removeAttribute("value");
    if (!cancel.isConnected) status.replaceChildren(words, bar, cancel);
  } else if (stage === "done") {
    status.replaceChildren(words, open);
    sayWhose();
    if (!state.simulation.seen) openReport();
    keep({ simulation: { ...state.simulation, seen: true } });
  } else {
    status.replaceChildren(make("span", { className: stage === "failed" ? "bad" : "" }, stage === "failed" ? message : "The simulation was cancelled."));
    keep({ simulation: null });
  }
}

async function follow() {
  const progress = await askFor(`simulations/${state.simulation.id}`).catch((error) => ({ state: "failed", message: error.message }));
  if (progress.state === "failed" && state.simulation.seen) return keep({ simulation: null }); // an earlier server's
  show(progress);
  if (progress.state === "running") setTimeout(follow, POLL_MS);
}

onPress(start, async () => {
  const plan = JSON.stringify(state.plan), { id } = await askFor("simulations", { plan: question(), policy: policy.selectedIndex });
  keep({ simulation: { id, plan, seen: false } });
  await follow();
});

policy.append(...today.policies.map((name) => new Option(name)));
if (today.policies.includes(state.policy)) policy.selectedIndex = today.policies.indexOf(state.policy);
policy.addEventListener("change", () => keep({ policy: today.policies[policy.selectedIndex] }));
byId("policy-choice").hidden = today.policies.length < 2;
start.disabled = !today.policies.length;
if (start.disabled) status.append(make("span", { className: "muted" }, "To simulate, download a scenario and serve it."));
else if (state.simulation) follow();
onChange(sayWhose);
