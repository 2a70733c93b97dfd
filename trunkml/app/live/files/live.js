/* The live page: it shows each view that the session sends, and passes the buttons on. */

import { createFigure } from "../static/figure.js";
import { ANGLES, add, createGauge, drawCurves, setText } from "./gauges.js";
import { allowSound, audible, mute, play } from "./tones.js";

const CUE_SHOWN_MS = 2500, GONE_MS = 1000, FIGURE_MS = 60, CURVES_MS = 200, CURVE_STEP_S = 0.1;
const POSTURES = { flexion: "bent forward", lateral: "bent sideways", rotation: "twisted" };
const FAULTS = { waiting: "has sent nothing yet", disconnected: "is not connected", silent: "is silent", rubbish: "sends unreadable data", frozen: "is frozen" };
const UNKNOWN = Object.fromEntries(Object.keys(ANGLES).map((name) => [`${name}_deg`, null]));

const $ = (id) => document.getElementById(id);
const figures = [createFigure($("side"), "side"), createFigure($("back"), "back")];
const drawn = new Map(), labels = new Set();
let gauges = {}, curve = [], view = null, heardMs = 0, posedMs = 0, flash = null;

const post = (path, body) => fetch(path, { method: "POST", body: JSON.stringify(body) });
const ask = (action, text = "") => post("ask", { action, text }).catch(() => {});
const words = (site) => site.replaceAll("_", " ");
const faultOf = ({ sensors, needed }) => needed.find((site) => sensors[site] && sensors[site][0] !== "ok");

// Lists are rebuilt only when they change, so that a button stays under the finger.
function list(id, items, fill) {
  const key = JSON.stringify(items);
  if (drawn.get(id) === key) return;
  drawn.set(id, key);
  $(id).replaceChildren();
  items.forEach((item, index) => fill($(id), item, index));
}

function banner(text, kind = "") {
  setText($("banner"), text);
  const className = `${kind} ${text.length > 45 ? "long" : ""}`;
  if ($("banner").className !== className) $("banner").className = className;
}

function showAngles({ angles, levels = {}, holds = {} }, atOnce = false) {
  for (const [name, gauge] of Object.entries(gauges)) gauge(angles[`${name}_deg`], levels[name], holds[name]);
  if (atOnce || performance.now() - posedMs > FIGURE_MS) {
    posedMs = performance.now();
    for (const figure of figures) figure.pose(angles);
  }
}

function sound(before) {
  const signal = (kind, text) => {
    flash = { kind, text, untilMs: performance.now() + CUE_SHOWN_MS };
    play(kind);
  };
  const cue = view.cues.at(-1);
  if (cue && cue.number !== before.cues.at(-1)?.number) signal(cue.cue, cue.text);
  else if (view.neutral_s !== before.neutral_s) signal("neutral", "Neutral pose taken");
  else if (faultOf(view) && !faultOf(before) && !view.stopped) play("lost");
  if (view.markers > before.markers) flash = { kind: "", text: `Marker ${view.markers}`, untilMs: performance.now() + CUE_SHOWN_MS };
}

function showBanner() {
  const site = faultOf(view);
  if (view.stopped) banner("Stopped");
  else if (site) banner(`The ${words(site)} sensor ${FAULTS[view.sensors[site][0]]}`, view.sensors[site][0] === "waiting" ? "waiting" : "trouble");
  else if (view.waiting) banner(view.waiting, "waiting");
  else if (flash && performance.now() < flash.untilMs) banner(flash.text, flash.kind);
  else if (view.postures.label) banner(view.postures.label);
  else banner(audible() ? "Measuring" : "The sound is off", "quiet");
}

function showPostures(postures) {
  const of = (prefix) => {
    const known = Object.keys(POSTURES).filter((name) => prefix + name in postures);
    return known.length ? known.filter((name) => postures[prefix + name]).map((name) => POSTURES[name]).join(", ") || "straight" : undefined;
  };
  const parts = [["Posture", of("")], ["Model", postures.label ?? of("model_")]].filter(([, text]) => text);
  setText($("postures"), parts.map((part) => `${part.join(": ")}.`).join(" "));
}

function showTake(parent, folder, index) {
  const item = add(parent, "li"), path = `report/${index + 1}`;
  add(item, "span", "", `Saved in ${folder}`);
  const button = add(item, "button", "", "Make the full report"), note = add(item, "span");
  button.onclick = async () => {
    button.disabled = true;
    note.textContent = "Scoring…";
    const answer = await post(path, {}).then((response) => response.json()).catch(() => ({ error: "No report came. The terminal says how to make it." }));
    note.textContent = answer.error ?? "";
    button.disabled = false;
    if (answer.error) return;
    button.remove();
    Object.assign(add(item, "a", "", "Open the report"), { href: path, target: "_blank" });
  };
}

function showControls() {
  const clock = new Date(1000 * view.recorded_s).toISOString().slice(11, 19);
  setText($("recorded"), view.recording ? `● Recording ${clock}` : "Not recording");
  $("recorded").classList.toggle("on", view.recording);
  setText($("record"), view.recording ? "Stop recording" : "Record");
  setText($("sound"), audible() ? "Turn sound off" : "Turn sound on");
  $("sound").classList.toggle("off", !audible());
  if (view.label) labels.add(view.label);
  list("labels", [...labels].map((label) => [label, label === view.label]), (parent, [label, on]) => {
    const button = add(parent, "button", "", label);
    button.setAttribute("aria-pressed", on);
    button.onclick = () => ask("label", on ? "" : label);
  });
  for (const control of document.querySelectorAll("footer button, footer input")) {
    const disabled = view.stopped || (control.id === "marker" && !view.recording);
    if (control.disabled !== disabled) control.disabled = disabled;
  }
}

function show(next) {
  const before = view ?? next;
  [view, heardMs] = [next, performance.now()];
  const lost = Object.keys(UNKNOWN).some((name) => view.angles[name] === null && before.angles[name] !== null);
  showAngles(view, lost);
  sound(before);
  showBanner();
  showPostures(view.postures);
  list("sensors", view.stopped ? [] : Object.entries(view.sensors), (parent, [site, [state, detail]]) =>
    add(parent, "li", state, `${words(site)}: ${state}${detail ? ` (${detail})` : ""}`));
  list("warnings", view.warnings, (parent, warning) => add(parent, "li", "", `Warning: ${warning}`));
  view.saved.slice($("takes").children.length).forEach((folder) => showTake($("takes"), folder, $("takes").children.length));
  showControls();
  if (view.time_s !== null && (lost || !curve.length || view.time_s - curve.at(-1)[0] >= CURVE_STEP_S)) {
    curve.push([view.time_s, ...Object.values(view.angles)]);
  }
  document.body.dataset.timeS = view.time_s;
}

const events = new EventSource("events");
events.onmessage = (event) => show(JSON.parse(event.data));
events.addEventListener("setup", (event) => {
  const { source, measurable, cues, curve: rows } = JSON.parse(event.data);
  // The fifth angle gets a gauge only where there is room for it, or a cue on it.
  const names = measurable.filter((name) => name !== "side_inclination" || measurable.length < 5 || name in cues.targets || name in cues.feedback);
  $("source").textContent = source;
  $("gauges").replaceChildren();
  $("gauges").classList.toggle("many", names.length > 2);
  gauges = Object.fromEntries(names.map((name) => [name, createGauge($("gauges"), name, cues)]));
  curve = rows;
});

setInterval(() => {
  drawCurves(document.querySelector("canvas"), curve, Object.keys(gauges));
  if (view && !view.stopped && performance.now() - heardMs > GONE_MS) {
    showAngles({ angles: UNKNOWN }, true);
    showPostures({});
    list("sensors", [], null);
    setText($("recorded"), "");
    banner("No connection to trunkml", "trouble");
  }
}, CURVES_MS);

$("neutral").onclick = () => ask("neutral");
$("record").onclick = () => ask(view?.recording ? "pause" : "record");
$("marker").onclick = () => ask("marker");
$("stop").onclick = () => ask("stop");
$("sound").onclick = () => mute(!$("sound").classList.contains("off"));
$("labelling").onsubmit = (event) => {
  event.preventDefault();
  ask("label", $("text").value);
  $("text").value = "";
  $("text").blur();
};
addEventListener("click", allowSound);
addEventListener("keydown", (event) => {
  allowSound();
  const id = { n: "neutral", r: "record", m: "marker" }[event.key];
  if (id && event.target !== $("text") && !(event.ctrlKey || event.metaKey || event.altKey || event.repeat)) $(id).click();
});
