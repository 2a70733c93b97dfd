// Compare: the same job before and after a change.

import { fill, h, heading, panel, select } from "../dom.js";
import { createRun } from "../running.js";
import { choose, state } from "../state.js";
import { mixedNotice, studyTable } from "../study.js";

const GROUPS = { "": "Not compared", before: "Before", after: "After" };

export async function compare(element, signal) {
  const grouped = () => state.project.recordings.filter((row) => row.group), table = h("div");
  const obstacle = () => new Set(grouped().map((row) => row.group)).size < 2 && "Choose at least one recording from before the change, and one from after it.";
  const run = createRun(signal, () => ({ kind: "compare", key: "", with_model: false }),
    { start: "Compare", again: "Compare again", page: "Comparison", saveAs: "comparison" }, obstacle);

  function draw() {
    const groups = [...new Set([...Object.keys(GROUPS), ...grouped().map((row) => row.group)])];
    const choices = groups.map((group) => [group, Object.hasOwn(GROUPS, group) ? GROUPS[group] : group]);
    fill(table, studyTable("When", (row) => select(choices, row.group, {
      "aria-label": `When ${row.name} was recorded`, "data-id": `group ${row.key}`,
      onchange: (event) => choose({ group: event.target.value }, row.key).finally(changed),
    }), changed), h("p.hint", "Under the comparison, the page lists every recording of the project."), mixedNotice(grouped()));
  }

  function changed() {
    draw();
    return run.update();
  }

  draw();
  await run.begin();
  fill(element, heading("Compare", "Did a change help? Give the same person the same code before and after."),
    h(".setup", panel(null, table, run.controls), run.command), run.result);
}
