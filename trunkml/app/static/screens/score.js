// Score: the report on the open recording.

import { field, fill, h, heading, link, panel } from "../dom.js";
import { createRun } from "../running.js";
import { address, choose, current, state } from "../state.js";

export async function score(element, signal) {
  const row = current();
  const model = h("input", { type: "checkbox", checked: row.with_model, onchange: () => run.update() });
  const run = createRun(signal, () => ({ kind: "score", key: row.key, with_model: model.checked }),
    { start: "Score", again: "Score again", page: "Report", saveAs: row.key });
  const workday = h("input", {
    type: "number", min: 0.5, max: 24, step: 0.5, value: row.workday_h ?? "", placeholder: "As recorded",
    onchange: () => choose({ workday_h: workday.value ? workday.valueAsNumber : null }).finally(() => {
      workday.value = current().workday_h ?? "";
      return run.update();
    }),
  });
  const facts = [
    ["Neutral pose", row.neutral_s ? "Given" : "Found", "check"],
    ["Tasks", !row.has_tasks ? "None" : row.exclude.length ? `Marked; “${row.exclude.join("”, “")}” left out` : "Marked", "mark"],
    ["Assessment", row.has_assessment ? "Filled in" : "None", "assess"],
  ];
  await run.begin();
  fill(element, heading("Score", "Rate the postures, and get a report to hand on."),
    h(".setup", panel(null,
      h(".row.top", h("dl.facts", facts.map(([name, value, step]) => h("div", h("dt", name), h("dd", link(value, address(step)))))),
        field("Working day, hours", workday, "Projects the exposure to it")),
      state.project.has_model && h("label.tick", model, row.has_tasks ? "Show the classifier's answers too" : "Take the tasks from the classifier"),
      run.controls), run.command),
    run.result);
}
