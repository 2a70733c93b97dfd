// Mark: tasks to break the report down by, or labels for a classifier to learn.

import { ask, save, upload } from "../api.js";
import { button, chooseFiles, counted, duration, field, fill, h, heading, link, panel, secondsIn, select } from "../dom.js";
import { createMarking, painted } from "../marking.js";
import { createPlayer, isTyping, keyHelp, PLAYER_KEYS } from "../player.js";
import { address, alertOf, current } from "../state.js";
import { anglesFor } from "./check.js";

const COLOURS = ["#9cc7ea", "#f5c389", "#a9d8b8", "#cdb8e8", "#f2b0b6", "#93d6d6", "#dcd592", "#c3c9d1", "#e6b9dd"];
const EDGE_PX = 7, LETTER_PX = 6.5;
const NOT_ACTIVITIES = ["unknown", "not_worn"];
const KEYS = [
  ["1–9", "Choose a name; it also renames the selected mark"], ["M", "Begin a mark at the playhead, and end it"],
  ["N P", "Select the next or the previous mark"], ["Delete", "Remove the selected mark"], ["Esc", "Select nothing, or leave a field for the timeline"],
  ["Ctrl Z", "Undo; with Shift, redo"], ...PLAYER_KEYS,
];
// The names used so far are offered again in a recording that has no marks yet.
const usedNames = { task: [], label: [] };

export async function mark(element, signal, asked) {
  const kind = asked === "label" ? "label" : "task", other = kind === "task" ? "label" : "task", row = current(), key = row.key;
  const seen = await anglesFor(element, "Mark");
  if (!seen || signal.aborted) return;
  const shifted = (marks, by) => marks.map(({ start_s, end_s, name }) => ({ start_s: start_s + by, end_s: end_s + by, name }));
  const stored = async (own) => shifted((await ask("marks", { key, kind: own })).marks, -seen.start_s);
  const first = await stored(kind);
  if (signal.aborted) return;

  let selected = null, sketch = null, begunAt = null;
  const marking = createMarking(first, kind === "task" ? row.exclude : [], first.length ? [] : usedNames[kind], () => {
    const { marks, names, exclude } = marking, isUsed = (name) => marks.some((own) => own.name === name);
    selected = marks.includes(selected) ? selected : null;
    active = names.includes(active) ? active : names[0];
    usedNames[kind] = names;
    save("save_marks", { key, kind, marks: shifted(marks, seen.start_s), exclude: exclude.filter(isUsed) });
    draw();
  });
  let active = marking.names[0];
  const nameToUse = () => active ?? `${kind} 1`;
  const colourOf = (name) => COLOURS[Math.max(marking.names.indexOf(name), 0) % COLOURS.length];
  const markAt = (time) => marking.marks.findLast((own) => own.start_s <= time && time < own.end_s) ?? null;

  const lane = { kind: "own", title: `${kind === "task" ? "Task" : "Label"}s`, height: 34 }, side = h("aside"), palette = h(".row.palette");
  const player = createPlayer(signal, {
    lanes: [lane],
    draw: drawMarks,
    moved: () => begunAt !== null && player.drawOwn(),
    tools: palette,
    click: (time, y) => selectMark(y < lane.y + lane.height ? markAt(time) : null),
    drag(pressed, y) {
      const { xOf } = player.timeline, isNear = (a, b) => Math.abs(xOf(a) - xOf(b)) < EDGE_PX;
      const edges = [0, player.duration, ...marking.marks.flatMap((own) => [own.start_s, own.end_s])];
      const snapped = (time) => edges.find((edge) => isNear(edge, time)) ?? time;
      const grabbed = y < lane.y + lane.height && selected && [selected.start_s, selected.end_s].findIndex((edge) => isNear(edge, pressed));
      const resized = grabbed === 0 || grabbed === 1 ? selected : null;
      const stretch = (time) => [resized ? [resized.end_s, resized.start_s][grabbed] : snapped(pressed), snapped(time), resized?.name ?? nameToUse()];
      const preview = (marks) => {
        sketch = marks;
        player.drawOwn();
      };
      return {
        move(time) {
          player.seek(time);
          preview(painted(marking.marks.filter((own) => own !== resized), ...stretch(time)));
        },
        end(time) {
          [sketch, selected] = [null, null];
          if (resized) edit(resized, ...stretch(time));
          else marking.paint(...stretch(time));
        },
        cancel: () => preview(null),
      };
    },
  });

  function drawMarks(add) {
    const { clipped, shown, bottom } = player.timeline, [from, to] = shown();
    const marks = sketch ?? (begunAt === null ? marking.marks : painted(marking.marks, begunAt, player.time, nameToUse()));
    const shapes = new Map(), texts = [];
    for (const { start_s, end_s, name } of marks.filter((own) => own.end_s > from && own.start_s < to)) {
      const x = clipped(start_s), width = Math.max(clipped(end_s) - x - 1, 0.7), room = Math.floor((width - 6) / LETTER_PX);
      shapes.set(name, `${shapes.get(name) ?? ""}M${x} ${lane.y}h${width}v${lane.height}h${-width}z`);
      if (room >= 3) texts.push([x, name.length <= room ? name : `${name.slice(0, room - 1)}…`]);
    }
    for (const [name, d] of shapes) add("path", { class: "marks", d, fill: colourOf(name), opacity: marking.exclude.includes(name) ? 0.45 : 1 });
    for (const [x, text] of texts) add("text", { class: "title", x: x + 4, y: lane.y + 21 }, text);
    if (!marks.length) add("text", { x: clipped(from) + 8, y: lane.y + 21 }, `Drag across the timeline to mark a ${kind}`);
    if (selected && !sketch && selected.end_s > from && selected.start_s < to) {
      const [left, right] = [clipped(selected.start_s), clipped(selected.end_s)];
      add("rect", { class: "selection", x: left, width: right - left, y: lane.y, height: bottom - lane.y });
      for (const x of [left, right]) add("rect", { class: "handle", x: x - 3, width: 6, y: lane.y - 2, height: lane.height + 4, rx: 3 });
    }
  }

  function selectMark(own) {
    selected = own;
    draw();
  }

  function edit(own, start, end, name) {
    marking.paint(start, end, name, own);
    selectMark(markAt((start + end) / 2));
  }

  function useName(name) {
    if (name === undefined) return;
    if (begunAt !== null) { // one mark ends where the next begins
      marking.paint(begunAt, player.time, nameToUse());
      begunAt = player.time;
    }
    active = name;
    if (selected && selected.name !== name) edit(selected, selected.start_s, selected.end_s, name);
    else draw();
  }

  function chooseName(name) {
    selected = null;
    useName(name);
  }

  function beginOrEnd() {
    const start = begunAt;
    [begunAt, selected] = [start === null ? player.time : null, null];
    if (start === null) draw();
    else marking.paint(start, player.time, nameToUse());
  }

  function neighbour(way) {
    const { marks } = marking;
    const found = selected ? marks[marks.indexOf(selected) + way]
      : way > 0 ? marks.find((own) => own.end_s > player.time) : marks.findLast((own) => own.start_s < player.time);
    if (!found) return;
    selectMark(found);
    player.seek(found.start_s);
  }

  window.addEventListener("keydown", (event) => {
    if (isTyping(event) || event.altKey) return;
    const removeSelected = () => selected && marking.remove(selected), pressed = event.key.toLowerCase();
    const acts = event.ctrlKey || event.metaKey ? { z: event.shiftKey ? marking.redo : marking.undo, y: marking.redo } : {
      m: beginOrEnd, n: () => neighbour(1), p: () => neighbour(-1), delete: removeSelected, backspace: removeSelected,
      escape: () => selectMark(begunAt = null),
      ...Object.fromEntries(marking.names.slice(0, 9).map((name, index) => [index + 1, () => useName(name)])),
    };
    if (!acts[pressed]) return;
    event.preventDefault();
    acts[pressed]();
  }, { signal });

  function nameRow(name, index) {
    const total = marking.marks.reduce((sum, own) => sum + (own.name === name ? own.end_s - own.start_s : 0), 0);
    // Called once the focus has moved on, so that it can be given back after drawing.
    const rename = ({ target }) => {
      if (!target.value.trim()) return draw();
      const wasActive = name === active, renamed = marking.rename(name, target.value);
      if (wasActive) active = renamed;
      return draw();
    };
    return h(name === active ? "li.chosen" : "li",
      h("button.number", { type: "button", style: { background: colourOf(name) }, "aria-pressed": String(name === active), "aria-label": `Mark as ${name}`, "data-id": `use ${index}`, onclick: () => chooseName(name) }, index + 1),
      h("input", { value: name, maxlength: 80, "aria-label": `Name ${index + 1}`, "data-id": `name ${index}`, onchange: (event) => setTimeout(rename, 0, event) }),
      h("small", total ? duration(total) : ""),
      kind === "task" && h("input", { type: "checkbox", checked: !marking.exclude.includes(name), title: "Rated", "aria-label": `Rate ${name}`, "data-id": `rate ${index}`, onchange: (event) => marking.leaveOut(name, !event.target.checked) }),
      button("×", () => marking.removeName(name), { "aria-label": `Remove ${name} and its marks`, title: "Remove", "data-id": `remove ${index}` }, ".quiet.icon"));
  }

  const newName = h("input", { maxlength: 80, placeholder: kind === "task" ? "Such as packing" : "Such as lifting", "aria-label": `New ${kind}`, "data-id": "new name" });
  const naming = h("form.row.naming", {
    onsubmit(event) {
      event.preventDefault();
      if (!newName.value.trim()) return;
      [selected, active] = [null, marking.addName(newName.value)];
      newName.value = "";
      draw();
    },
  }, newName, h("button", { "data-id": "add name" }, "Add"));

  function selection() {
    const own = selected, times = [own.start_s, own.end_s];
    const edge = (index) => h("input", {
      value: player.timeline.clock(times[index], true), "data-id": `edge ${index}`,
      onchange: ({ target }) => {
        const typed = times.with(index, Math.min(secondsIn(target.value), player.duration));
        if (typed[0] < typed[1]) return setTimeout(() => edit(own, ...typed, own.name));
        target.value = player.timeline.clock(times[index], true);
        return alertOf(new Error("Write the time as h:mm:ss or in seconds, with the start before the end."));
      },
    });
    return panel("Selected mark", h(".fields.pair", field("From", edge(0)), field("To", edge(1))),
      h(".row", select(marking.names.map((name) => [name, name]), own.name, { "aria-label": "Its name", "data-id": "its name", onchange: (event) => useName(event.target.value) }),
        button("Show", () => player.visit(...times)), button("Remove", () => marking.remove(own))));
  }

  const activities = () => shifted(seen.activities.filter(([, , name]) => !NOT_ACTIVITIES.includes(name))
    .map(([start_s, end_s, name]) => ({ start_s, end_s, name })), -seen.start_s);
  const fromTable = () => chooseFiles({}, async ([file]) => {
    const { marks } = await ask("dropped_marks", { key, kind, drop: await upload([[file.name, file]]) });
    marking.replaceAll(shifted(marks, -seen.start_s));
  });

  function draw() {
    player.drawOwn();
    fill(palette, marking.names.map((name) => button(name, () => chooseName(name), { "aria-pressed": String(name === active), style: { background: colourOf(name) } })));
    fill(side,
      panel(null, h(".row.spread", h("h2", lane.title), h("small", counted(marking.marks.length, "mark"))),
        h("p.hint", marking.names.length ? `Choose a name, then drag on the timeline.${kind === "task" ? " Untick a break to leave it out of the rating." : ""}`
          : `Name a ${kind}, then drag on the timeline.`),
        h("ol.names", marking.names.map(nameRow)), naming,
        h(".row", button("Undo", marking.undo, { "aria-disabled": String(!marking.canUndo) }), button("Redo", marking.redo, { "aria-disabled": String(!marking.canRedo) }),
          button(begunAt === null ? "Begin a mark here" : "End the mark here", beginOrEnd, { "data-id": "begin" }, begunAt === null ? "" : ".primary"))),
      selected && selection(),
      panel("Start from", h("p.hint", "This replaces the marks. Activities are a model's guess, so check them."), h(".row",
        button("Detected activities", () => marking.replaceAll(activities())),
        row[`has_${other}s`] && button(`The ${other}s`, async () => marking.replaceAll(await stored(other))),
        button("A table", fromTable))),
      h(".more", keyHelp(KEYS)));
  }

  const tab = (text, step) => h("a", { href: address(step), "aria-current": step === (kind === "task" ? "mark" : "label") && "true" }, text);
  fill(element,
    heading("Mark", kind === "task" ? "Optional: each task is then rated by itself." : "A classifier learns from what has a label.",
      h(".tabs", tab("Tasks", "mark"), tab("Labels", "label")),
      kind === "task" ? link("Next: assess", address("assess"), ".button.primary") : link("Next: train", address("train"), ".button.primary")),
    h(".beside", player.element, side));
  player.load(seen.timeline);
  draw();
}
