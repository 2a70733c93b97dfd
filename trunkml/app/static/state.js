// What every screen shares: the project as last read, and the recording that is open.

import { allSaved, ask, save } from "./api.js";
import { button, fill, h } from "./dom.js";

export const state = { project: null, key: null, videos: new Map(), onrefresh: () => {} };
export const current = () => state.project.recordings.find((row) => row.key === state.key);
export const address = (step, key = state.key) => `#${step}${key ? `/${encodeURIComponent(key)}` : ""}`;

export async function refresh(key = state.key) {
  state.key = key;
  await allSaved();
  state.project = await ask("project");
  const rows = state.project.recordings;
  state.key = (rows.find((row) => row.key === state.key) ?? rows[0])?.key ?? null;
  state.onrefresh();
}

export async function choose(choices, key = state.key) {
  const answer = await save("choose", { key, choices });
  await refresh(key === state.key ? answer.key : state.key);
}

export function alertOf(error) {
  const place = document.getElementById("alert");
  fill(place, error && h(".notice.bad", h("p", error.message), button("Close", () => alertOf(null))));
}
