// Train: a classifier of the user's own labels, scored on people that it did not learn from.

import { counted, fill, h, heading, link, notice, panel } from "../dom.js";
import { createRun } from "../running.js";
import { address, state } from "../state.js";
import { mixedNotice, studyTable } from "../study.js";

export async function train(element, signal) {
  const table = h("div");
  const used = () => {
    const rows = state.project.recordings, labelled = rows.filter((row) => row.has_labels);
    return labelled.length ? labelled : rows.filter((row) => row.has_reference);
  };
  const run = createRun(signal, () => ({ kind: "train", key: "", with_model: false }),
    { start: "Train", again: "Train again", page: "Evaluation", saveAs: "evaluation" },
    () => !used().length && "Label some recordings first, with at least two different labels.");

  function draw() {
    const people = new Set(used().map((row) => row.subject)).size;
    const labels = (row) => link(row.has_labels ? "Labelled" : "Add labels", address("label", row.key), row.has_labels ? ".done" : "");
    fill(table, studyTable("Labels", labels, () => {
      draw();
      return run.update();
    }),
    people > 0 && h("p.hint", `${counted(used().length, "recording")} of ${counted(people, "person", "people")} will be learned from.`),
    people === 1 && notice("doubt", h("p", "With one person, nothing shows how the classifier does on someone new. If these are several people, give each their own code.")),
    mixedNotice(used()));
  }

  draw();
  await run.begin();
  fill(element, heading("Train", "Teach a classifier your labels. It is tested on people that it did not learn from."),
    h(".setup", panel(null, table, run.controls), run.command), run.result);
}
