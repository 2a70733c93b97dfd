// The table of all recordings, as Compare and Train show it.

import { save } from "./api.js";
import { button, h, notice } from "./dom.js";
import { choose, state } from "./state.js";

// `cell(row)` fills the last column. `changed` is called once a change is saved.
export function studyTable(title, cell, changed) {
  const person = (row) => h("input", {
    value: row.subject, "aria-label": `Person in ${row.name}`, "data-id": `person ${row.key}`,
    onchange: (event) => choose({ subject: event.target.value }, row.key).finally(changed),
  });
  return h(".scroll", h("table.study",
    h("thead", h("tr", ["Recording", "Person", title].map((text) => h("th", { scope: "col" }, text)))),
    h("tbody", state.project.recordings.map((row) => h("tr",
      h("th", { scope: "row" }, row.name, row.simulated && h("span.tag", "simulated")), h("td", person(row)), h("td", cell(row)))))));
}

// The demo's people must not slip into figures about real ones.
export function mixedNotice(used) {
  if (used.every((row) => row.simulated) || !used.some((row) => row.simulated)) return null;
  const keys = state.project.recordings.filter((row) => row.simulated).map((row) => row.key);
  return notice("doubt", h("p", "Simulated recordings are mixed with your own, and would count in the figures."),
    button("Take the simulated ones out", () => save("remove", { keys }).then(() => window.dispatchEvent(new Event("hashchange")))));
}
