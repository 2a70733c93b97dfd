// Asking the server. Each action is a method of Actions in actions.py.

const GONE = "The app has stopped, or was started again. Start it, and open the address that it prints.";

export async function fetched(address, options) {
  const response = await fetch(address, options).catch((error) => {
    throw error.name === "AbortError" ? error : new Error(GONE);
  });
  if (response.ok) return response;
  if (response.status === 400) throw new Error((await response.json()).error);
  throw new Error(response.status === 403 ? GONE : "trunkml failed. The window in which the app was started says more.");
}

export const ask = async (action, values = {}) =>
  (await fetched(`api/${action}`, { method: "POST", body: JSON.stringify(values) })).json();

// Changes are sent one after the other, so the last one made is the last one written.
let queue = Promise.resolve(), unsaved = 0;
const failed = new Set();
export const allSaved = () => queue;
window.addEventListener("beforeunload", (event) => (unsaved || failed.size) && event.preventDefault());

export function save(action, values) {
  const status = document.getElementById("saved"), copy = structuredClone(values);
  const whole = action.startsWith("save_") && `${action} ${values.key} ${values.kind}`; // a later one replaces it
  unsaved++;
  status.textContent = "Saving…";
  const answer = queue.then(() => ask(action, copy));
  queue = answer.then(() => failed.delete(whole), () => whole && failed.add(whole)).then(() => {
    if (--unsaved === 0) status.textContent = failed.size ? "Not saved" : "Saved";
    status.classList.toggle("failed", failed.size > 0);
  });
  return answer;
}

// Sends [name, file] pairs, and gives the name of their drop. `progress` hears of the share that is done.
export async function upload(files, progress = () => {}, signal = undefined) {
  const { drop } = await ask("begin_drop");
  const total = files.reduce((sum, [, file]) => sum + file.size, 0);
  let done = 0;
  try {
    for (const [name, file] of files) {
      progress(done / (total || 1), name);
      await fetched(`upload?${new URLSearchParams({ drop, name })}`, { method: "PUT", body: file, signal });
      done += file.size;
    }
  } catch (error) {
    await ask("forget_drop", { drop });
    throw error;
  }
  return drop;
}
