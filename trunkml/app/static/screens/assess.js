// Assess: what the assessor saw and the sensors cannot.

import { ask, save, upload } from "../api.js";
import { button, chooseFiles, field, fill, h, heading, link, notice, panel, select, sentence } from "../dom.js";
import { JOB, PARTS } from "../form.js";
import { address, current, state } from "../state.js";

const isTable = (value) => value?.constructor === Object;
const at = (table, path) => path.reduce((own, name) => (isTable(own) && Object.hasOwn(own, name) ? own[name] : undefined), table);
const allEntries = (part) => [...part.entries, ...part.optional ?? []];

// A copy with the value at the path, and without empty tables. `undefined` removes the entry.
function withValue(table, [name, ...rest], value) {
  const own = rest.length ? withValue(at(table, [name]), rest, value) : value;
  const entries = Object.entries({ ...(isTable(table) ? table : {}), [name]: own }).filter(([, each]) => each !== undefined);
  return entries.length ? Object.fromEntries(entries) : undefined;
}

export async function assess(element) {
  const key = current().key, parts = h(".parts"), trouble = h(".trouble", { "aria-live": "polite" }), tabs = h(".tabs.wrapping");
  let { entries, problem, tasks } = await ask("assessment", { key });
  const holdsThroughout = Object.keys(entries).some((name) => !["job", "tasks"].includes(name));
  let task = holdsThroughout ? null : Object.keys(at(entries, ["tasks"]) ?? {})[0] ?? null;
  const opened = new Map();

  async function store(changed) {
    entries = changed ?? {};
    ({ problem } = await save("save_assessment", { key, entries }));
    drawState();
  }
  const set = (path, value) => store(withValue(entries, path, value));
  const scope = () => (task === null ? [] : ["tasks", task]);
  const pathOf = (part, name) => (part.name ? [part.name, name] : [name]);

  function control(part, [name, title, kind, hint]) {
    const path = [...scope(), ...pathOf(part, name)], value = at(entries, path), shared = task === null ? undefined : at(entries, pathOf(part, name));
    if (typeof kind === "string") {
      const oninput = ({ target }) => target.validity.badInput || set(path, target.value === "" ? undefined : target.valueAsNumber);
      return field(`${title}, ${kind}`, h("input", { type: "number", min: 0, step: "any", value: value ?? "", placeholder: shared, oninput }), hint);
    }
    const choices = Array.isArray(kind) ? Array.from({ length: kind[1] - kind[0] + 1 }, (_, index) => [kind[0] + index, kind[0] + index]) : Object.entries(kind);
    const empty = shared === undefined ? "" : `${choices.find(([own]) => String(own) === String(shared))?.[1] ?? shared}, as in all the work`;
    const onchange = ({ target }) => set(path, target.value === "" ? undefined : /^(\d+|true|false)$/.test(target.value) ? JSON.parse(target.value) : target.value);
    return field(title, select([["", empty], ...choices], value, { onchange }), hint);
  }

  function section(part) {
    const has = (own) => own.some(([name]) => at(entries, [...scope(), ...pathOf(part, name)]) !== undefined);
    const fields = (own) => h(".fields", own.map((entry) => control(part, entry)));
    const clear = () => {
      store(allEntries(part).reduce((own, [name]) => withValue(own, [...scope(), ...pathOf(part, name)], undefined), entries));
      drawParts();
    };
    const isOpen = opened.get(part) ?? (has(allEntries(part)) || part === PARTS[0]);
    return h("details.panel.part", { open: isOpen, "data-part": part.title },
      h("summary", { onclick: (event) => opened.set(part, !event.currentTarget.parentNode.open) }, h("h2", part.title), h("span.hint", part.about)),
      fields(part.entries),
      part.optional && h("details", { open: has(part.optional) }, h("summary", "Optional entries"), fields(part.optional)),
      h(".row.end", button("Clear", clear, { "aria-label": `Clear ${part.title}`, "data-id": `clear ${part.title}` }, ".quiet")));
  }

  const drawParts = () => fill(parts, PARTS.map(section));

  // The file's own message, with the form's titles for the entries' names.
  function problemText() {
    const place = problem.place ?? "", within = Object.keys(at(entries, ["tasks"]) ?? {}).filter((name) => `${place}.`.startsWith(`tasks.${name}.`)).pop();
    const [first, name] = place.slice(within === undefined ? 0 : `tasks.${within}.`.length).split(".");
    const part = PARTS.find((own) => own.name === first);
    const titled = (text) => text.replace(/\b[a-z_]+\b/g, (word) => (word.includes("_") || problem.message.startsWith("no value for")
      ? allEntries(part).find(([own]) => own === word)?.[1].toLowerCase() : null) ?? word);
    if (!part) return `${place}: ${problem.message}`;
    const entry = allEntries(part).find(([own]) => own === name);
    return `${part.title}${within === undefined ? "" : ` in “${within}”`}${entry ? `, ${entry[1].toLowerCase()}` : ""}. ${sentence(titled(problem.message))}`;
  }

  function drawState() {
    fill(trouble, problem && notice("doubt", h("strong", "Not ready to score yet"), h("p", problemText())));
    const names = [...new Set([...tasks, ...Object.keys(at(entries, ["tasks"]) ?? {})])];
    const tab = (name) => button(name === null ? "All the work" : `${name}${tasks.includes(name) ? "" : " (not marked)"}`, () => {
      task = name;
      drawState();
      drawParts();
    }, { "aria-pressed": String(name === task), "data-id": `task ${name}` }, name !== null && at(entries, ["tasks", name]) ? ".filled" : "");
    fill(tabs, names.length > 0 && [null, ...names].map(tab));
  }

  function job() {
    const typed = (name) => ({ value: at(entries, ["job", name]) ?? "", oninput: ({ target }) => set(["job", name], target.value.trim() || undefined) });
    const logo = h(".row"), setLogo = (path) => set(["job", "logo"], path).then(drawLogo);
    const pick = () => chooseFiles({ accept: ".png,.jpg,.jpeg,.svg" }, async ([file]) => setLogo((await ask("dropped_logo", { drop: await upload([[file.name, file]]) })).logo));
    function drawLogo() {
      const path = at(entries, ["job", "logo"]);
      fill(logo, path ? [h("span.logo", path.split("/").pop()), button("Remove", () => setLogo(undefined), { "data-id": "logo" }, ".quiet")] : button("Add a logo", pick, { "data-id": "logo" }));
    }
    drawLogo();
    const others = state.project.recordings.filter((row) => row.has_assessment && row.key !== key);
    const copy = async ({ target }) => {
      await store((await ask("assessment", { key: target.value })).entries);
      draw();
    };
    return panel("The job", h("p.hint", "This heads the report."),
      h(".fields", JOB.map(([name, title]) => field(title, h("input", typed(name)))), field("Notes", h("textarea", { rows: 3, ...typed("notes") }))), logo,
      others.length > 0 && !Object.keys(entries).length
        && field("Or start from another assessment", select([["", ""], ...others.map((row) => [row.key, `${row.subject} · ${row.name}`])], "", { onchange: copy })));
  }

  function draw() {
    drawState();
    drawParts();
    fill(element, heading("Assess", "Add what the sensors cannot see. Every part is optional.", link("Next: score", address("score"), ".button.primary")),
      h(".beside.list-first", job(), h("div", tabs,
        tasks.length > 0 && h("p.hint.scope", "A task takes what you leave empty from “All the work”. If only some tasks hold lifting, fill it in for those alone."), parts, trouble)));
  }

  draw();
}
