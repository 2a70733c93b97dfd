// Open: add files, see what was found, and say where each sensor was.

import { ask, save, upload } from "../api.js";
import { placing } from "../body.js";
import { button, chooseFiles, confirmed, counted, duration, field, fill, h, heading, link, notice, panel, waiting } from "../dom.js";
import { address, choose, current, refresh, state } from "../state.js";
import { isVideo } from "../video.js";
import { levelOf, warningText } from "../words.js";

const isHidden = (name) => /(^|\/)(\.|~\$|__MACOSX)/.test(name);

async function filesIn(entry) {
  if (entry.isFile) return [[entry.fullPath.slice(1), await new Promise((resolve, reject) => entry.file(resolve, reject))]];
  const reader = entry.createReader(), found = [];
  for (let some; (some = await new Promise((resolve, reject) => reader.readEntries(resolve, reject))).length;) {
    for (const own of some) found.push(...await filesIn(own));
  }
  return found;
}

async function dropped({ items, files }) {
  const entries = [...items].map((item) => item.webkitGetAsEntry?.()).filter(Boolean);
  return entries.length ? (await Promise.all(entries.map(filesIn))).flat() : [...files].map((file) => [file.name, file]);
}

export async function open(element, signal) {
  const status = h(".status", { "aria-live": "polite" }), detail = h(".detail");
  let adding = false;

  async function add(work) {
    if (adding) return;
    adding = true;
    try {
      const { added, notes } = await work();
      if (signal.aborted) return;
      await refresh(added[0] ?? state.key);
      fill(status, notes.length > 0 && notice(added.length ? "doubt" : "bad",
        h("strong", added.length ? `${counted(added.length, "recording")} added, with these notes` : "Nothing was added"),
        h("ul", notes.map((note) => h("li", note)))));
      await draw();
    } catch (error) {
      fill(status, error.name !== "AbortError" && notice("bad", h("p", error.message)));
    } finally {
      adding = false;
    }
  }

  const addFiles = (all, ownFiles = []) => add(async () => {
    const files = all.filter(([name, file]) => !isHidden(name) && !isVideo(file)), stop = new AbortController();
    const videos = all.filter(([, file]) => isVideo(file));
    if (!files.length && videos.length) throw new Error("A video goes with a recording. Load it under Check.");
    const bar = h("progress", { max: 1, "aria-label": "Copying" }), words = h("span");
    fill(status, h(".progress", words, bar, button("Cancel", () => stop.abort())));
    const drop = await upload(files, (share, name) => {
      if (share) bar.value = share;
      words.textContent = `Copying ${name}`;
    }, stop.signal);
    fill(status, waiting("Reading the files…"));
    const answer = await ask("end_drop", { drop, own_files: ownFiles });
    if (answer.added.length === 1 && videos.length === 1) state.videos.set(answer.added[0], videos[0][1]);
    return answer;
  });

  const pick = (attributes) => () => chooseFiles(attributes, (files) => addFiles(files.map((file) => [file.webkitRelativePath || file.name, file])));
  const demo = () => add(() => {
    fill(status, waiting("Simulating a few people at work…"));
    return ask("demo");
  });

  const target = (isFirst) => h(isFirst ? ".target.first" : ".target",
    h("strong", isFirst ? "Drop the sensors' files here" : "Drop more files here"),
    h("p", isFirst ? "Files, folders or a zip, just as the sensors' software wrote them. Drop the files of one recording together."
      : "One recording's files together"),
    h(".row", button("Choose files", pick({ multiple: true }), {}, isFirst ? ".primary" : ""), button("Choose a folder", pick({ webkitdirectory: true }))));

  function unused() {
    const boxes = state.project.unused.map((name) => h("input", { type: "checkbox", value: name }));
    const chosen = () => boxes.filter((box) => box.checked).map((box) => box.value);
    return boxes.length > 0 && h("details.unused", { open: !state.key }, h("summary", `Already in the project's folder (${boxes.length})`),
      h(".choices", boxes.map((box) => h("label.tick", box, box.value))), button("Add the ticked files", () => addFiles([], chosen())));
  }

  const list = h("ul.recordings");
  const drawList = () => fill(list, state.project.recordings.map((row) => h("li", h("a",
    { href: address("open", row.key), "aria-current": row.key === state.key && "true", "data-id": row.key },
    h("span", h("strong", row.name), h("small", [row.subject, row.group, row.simulated && "simulated"].filter(Boolean).join(" · "))),
    row.level && levelOf(row.level)))));

  async function remove(row) {
    if (!await confirmed(`Take “${row.name}” out of the project?`, "Its files stay in the project's folder.", "Take it out")) return;
    await save("remove", { keys: [row.key] });
    await refresh();
    await draw();
  }

  async function drawDetail() {
    const row = current();
    const typed = (name, value = (text) => text) => ({
      value: row[name] ?? "", "data-id": name,
      onchange: async (event) => {
        await choose({ [name]: value(event.target.value) }).catch((error) => {
          event.target.value = current()[name] ?? "";
          throw error;
        });
        drawList();
        if (name === "rate_hz") await drawDetail();
      },
    });
    const found = await ask("found", { key: row.key }).catch((error) => ({ problem: error.message }));
    const move = async (moves) => {
      detail.setAttribute("aria-busy", "true");
      try {
        await refresh((await save("place", { key: state.key, moves })).key);
      } finally {
        await drawDetail();
      }
    };
    detail.removeAttribute("aria-busy");
    fill(detail, panel(null,
      h(".fields",
        field("Recording", h("input", typed("name"))),
        field("Person", h("input", typed("subject")), "A code, not a name"),
        (found.needs_rate || row.rate_hz) && field("Sample rate, Hz", h("input", { type: "number", step: "any", ...typed("rate_hz", (text) => (text ? Number(text) : null)) }))),
      found.problem && notice("bad", h("p", found.problem)),
      found.needs_rate && notice("doubt", h("strong", "Fill in the sample rate above."), h("p", found.needs_rate)),
      found.sensors && whatWasFound(found, move),
      h(".row.spread", button("Take out of the project", () => remove(current()), {}, ".quiet"),
        found.main_sites?.length > 0 && link("Next: check the movement", address("check"), ".button.primary"))));
  }

  async function draw() {
    const { folder, recordings } = state.project;
    const where = h("p.hint.where", "Everything stays on this computer, in ", h("code", folder));
    if (!recordings.length) {
      fill(element, h(".welcome",
        heading("From sensor files to a posture report", "See that the sensors were understood, mark the tasks, and find out whether the work needs changing."),
        target(true), status, unused(),
        panel(null, h(".row.spread", h("div", h("strong", "No recording at hand?"), h("p.hint", "The demo has a simulated job before and after a change, with its tasks marked.")), button("Try the demo", demo))),
        where));
      return;
    }
    drawList();
    fill(detail, panel(null, waiting("Reading the recording…")));
    fill(element, heading("Open", "Add recordings, and say where each sensor was worn."), status,
      h(".beside.list-first", h("div", panel("Recordings", list), target(false), unused()), detail), where);
    list.scrollTop = list.querySelector("[aria-current]").offsetTop - list.clientHeight / 2;
    await drawDetail();
  }

  const hover = (isOver) => (event) => element.classList.toggle("hovering", isOver && event.dataTransfer.types.includes("Files"));
  window.addEventListener("dragover", hover(true), { signal });
  window.addEventListener("dragleave", hover(false), { signal });
  window.addEventListener("drop", async (event) => {
    hover(false)(event);
    if (event.dataTransfer.types.includes("Files")) addFiles(await dropped(event.dataTransfer));
  }, { signal });
  await draw();
}

function whatWasFound(found, move) {
  const facts = [["Format", found.format], ["Length", duration(found.duration_s)], ["Rate", `${Number(found.rate_hz.toPrecision(4))} Hz`], ["Sensors", found.sensors.length]];
  const advice = [
    notice("doubt", h("p", "Say where the sensors were worn. At least one has to be on the trunk.",
      found.sensors.some((sensor) => sensor.placed && sensor.site.startsWith("upper_arm"))
        && " An arm is rated only beside the trunk, whose sensor shows when the person is upright, walking or lying.")),
    notice("info", h("p", "One sensor on the trunk shows how far it leans. Bending and twisting of the back take a second one: one on the pelvis, and one higher up.")),
  ][found.main_sites.length];
  const unplaced = found.sensors.some((sensor) => !sensor.placed);
  return [
    h("dl.facts", facts.map(([name, value]) => h("div", h("dt", name), h("dd", value)))),
    h("h2", "Where were the sensors?"),
    placing(found.sensors, move),
    unplaced && found.main_sites.length === 1 ? notice("doubt", h("p", "Not every sensor has a place yet.")) : advice,
    found.warnings.length > 0 && notice("doubt", h("ul", found.warnings.map((warning) => h("li", warningText(warning))))),
    found.assumptions.length > 0 && h("details", h("summary", "What was assumed in reading"), h("ul", found.assumptions.map((line) => h("li", line)))),
  ];
}
