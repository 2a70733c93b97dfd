// The steps, and the way from the address to a screen.

import { button, fill, h, heading, link, notice, waiting } from "./dom.js";
import { assess } from "./screens/assess.js";
import { check } from "./screens/check.js";
import { compare } from "./screens/compare.js";
import { mark } from "./screens/mark.js";
import { open } from "./screens/open.js";
import { score } from "./screens/score.js";
import { train } from "./screens/train.js";
import { address, alertOf, refresh, state } from "./state.js";

// A screen fills its element, and may go on until `signal` says that the user has left.
const SCREENS = { open, check, mark, assess, score, compare, train };
const OF_ALL = ["compare", "train"];
const byId = (id) => document.getElementById(id);
const title = (name) => name[0].toUpperCase() + name.slice(1);
let step = "open", view = "open", visit = new AbortController();

state.onrefresh = () => {
  const rows = state.project?.recordings ?? [];
  fill(byId("steps"), Object.keys(SCREENS).map((name, index) => h(
    OF_ALL.includes(name) ? `a.of-all.${name}` : "a",
    { href: (rows.length > 0 || name === "open") && address(name), "aria-current": name === step && "step", "data-id": name },
    !OF_ALL.includes(name) && h("span", { "aria-hidden": "true" }, index + 1), title(name),
  )));
  byId("picker").hidden = !rows.length || OF_ALL.includes(step);
  fill(byId("recording"), rows.map((row) => h("option", { value: row.key }, `${row.subject} · ${row.name}`))).value = state.key;
  history.replaceState(null, "", address(view));
};

async function show(event) {
  const [asked, key] = location.hash.slice(1).split("/");
  const left = step, element = h("div", waiting("Opening…"));
  visit.abort();
  const { signal } = (visit = new AbortController());
  view = asked === "label" || Object.hasOwn(SCREENS, asked) ? asked : "open";
  step = view === "label" ? "mark" : view;
  alertOf(null);
  fill(byId("screen"), element);
  try {
    await refresh(key ? decodeURIComponent(key) : state.key);
    if (signal.aborted) return;
    if (!state.key) step = view = "open";
    state.onrefresh();
    document.title = `${title(step)} · ${state.project.name} · trunkml`;
    element.className = `screen-${step}`;
    await SCREENS[step](element, signal, view);
  } catch (error) {
    fill(element, heading(title(step)), notice("bad", h("p", error.message),
      h(".row", button("Try again", show), step !== "open" && link("Back to the recordings", address("open"), ".button"))));
  }
  if (event && step !== left && !signal.aborted) element.querySelector("h1")?.focus({ preventScroll: true });
}

byId("recording").onchange = (event) => {
  location.hash = address(view, event.target.value);
};
window.addEventListener("hashchange", show);
window.addEventListener("unhandledrejection", (event) => {
  event.preventDefault();
  if (event.reason.name !== "AbortError") alertOf(event.reason);
});
// A file that is dropped beside its target must not replace the page.
for (const name of ["dragover", "drop"]) window.addEventListener(name, (event) => event.preventDefault());
show();
