// Running one of the three jobs: its button, its progress, its command, and the page that it wrote.

import { allSaved, ask, fetched } from "./api.js";
import { button, fill, h, notice, panel } from "./dom.js";
import { refresh } from "./state.js";

const POLL_MS = 250;
const DOING = { score: "Scoring", train: "Training", compare: "Comparing" };
const fileAddress = (path, route = "files") => `${route}/${path.split("/").map(encodeURIComponent).join("/")}`;
// A failure is told once, also if it happened while the user was on another screen.
let isTold = false;

// `asked()` gives { kind, key, with_model }. `words` has `start`, `again`, `page` and `saveAs`. `obstacle()` may say why not yet.
export function createRun(signal, asked, words, obstacle = () => null) {
  const controls = h(".starter"), result = h(".result"), command = h("div");
  let run, job = { state: "none" }, isWatching = false, shownPage = null;
  const isOurs = () => job.kind === asked().kind && job.key === asked().key;

  async function start() {
    await allSaved();
    job = await ask("start", asked());
    isTold = false;
    await watch();
  }

  async function watch() {
    isWatching = true;
    const bar = h("progress", { "aria-label": "Progress" }), stage = h("span", { role: "status" });
    fill(controls, h(".progress", stage, bar, button("Cancel", () => ask("cancel"), { "data-id": "run" })));
    try {
      while (job.state === "running" && !signal.aborted) {
        const [text, done, total] = job.progress;
        stage.textContent = isOurs() ? `${text}…` : `${DOING[job.kind]} is still running…`;
        if (done) Object.assign(bar, { max: total, value: done });
        else bar.removeAttribute("value");
        await new Promise((resolve) => { setTimeout(resolve, POLL_MS); });
        job = await ask("job");
      }
    } finally {
      isWatching = false;
    }
    if (signal.aborted) return;
    shownPage = isOurs() && job.state === "done" ? null : shownPage;
    await refresh();
    await update();
  }

  async function savePdf({ target }) {
    target.setAttribute("aria-disabled", "true");
    try {
      const file = await (await fetched(fileAddress(run.page, "pdf"), { method: "POST" })).blob();
      h("a", { href: URL.createObjectURL(file), download: `${words.saveAs}.pdf` }).click();
    } finally {
      target.removeAttribute("aria-disabled");
    }
  }

  const frame = h("iframe", { title: words.page }), above = h(".above");
  function drawResult() {
    if (!run.page) return fill(result);
    const page = fileAddress(run.page), folder = run.page.slice(0, run.page.lastIndexOf("/") + 1);
    const saving = (path, name) => ({ href: `${fileAddress(path)}?${new URLSearchParams({ save: name })}`, download: name });
    fill(above,
      h(".row.spread", h("h2", words.page), h(".row",
        h("a.button", { href: page, target: "_blank", rel: "noopener" }, "Open in a new tab"),
        h("a.button", saving(run.page, `${words.saveAs}.html`), "Save"), button("Save as PDF", savePdf))),
      !run.current && notice("doubt", h("p", `Something has changed since this was made. Press “${words.again}” to bring it up to date.`)),
      h("details", h("summary", "Tables and other files"), h("p.hint", "They are in the project's folder, under ", h("code", folder)),
        h(".row.files", run.files.map((name) => h("a", saving(folder + name, name), name)))));
    if (shownPage !== page) fill(result, h("section.panel", above, Object.assign(frame, { src: (shownPage = page) })));
    return result;
  }

  async function update() {
    run = await ask("run", asked());
    const why = obstacle(), copy = ({ target }) => navigator.clipboard.writeText(run.command).then(() => { target.textContent = "Copied"; });
    if (!isWatching) {
      isTold ||= isOurs() && job.state !== "running";
      fill(controls, why && notice("info", h("p", why)),
        isOurs() && job.state === "failed" && notice("bad", h("p", job.failure)),
        isOurs() && job.state === "cancelled" && notice("info", h("p", "Cancelled.")),
        button(run.page ? words.again : words.start, () => why || start(), { "data-id": "run", "aria-disabled": String(Boolean(why)) }, run.current ? "" : ".primary"));
    }
    fill(command, panel("The same on the command line", h("p.hint", "Run it in the project's folder."),
      h(".row.command", h("code", run.command.split(" ").map((word, index) => [index > 0 && " ", h("span", word)])), button("Copy", copy))));
    drawResult();
  }

  async function begin() {
    job = await ask("job");
    if (job.state !== "running" && isTold) job = { state: "none" };
    await update();
    if (job.state === "running") watch();
  }

  return { controls, command, result, update, begin };
}
