// Building the page. Text only ever enters it as text nodes, so nothing that a user wrote can become markup.

// h("button.primary", { onclick }, "Score"). Children that are null or false are left out.
export function h(selector, ...rest) {
  const [tag, ...classes] = selector.split(".");
  const node = document.createElement(tag || "div");
  if (classes.length) node.classList.add(...classes);
  const attributes = rest[0]?.constructor === Object ? rest.shift() : {};
  fill(node, ...rest);
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on") || ["value", "checked"].includes(name)) node[name] = value;
    else if (name === "style") for (const [property, own] of Object.entries(value)) node.style.setProperty(property, own);
    else if (value !== false && value != null) node.setAttribute(name, value === true ? "" : value);
  }
  return node;
}

// Replaces the children. The control that had the focus gets it back, if its successor has the same data-id.
export function fill(node, ...children) {
  const focused = node.contains(document.activeElement) && document.activeElement.dataset.id;
  node.replaceChildren(...children.flat(Infinity).filter((child) => child || child === 0));
  if (focused) node.querySelector(`[data-id="${CSS.escape(focused)}"]`)?.focus({ preventScroll: true });
  return node;
}

export const button = (text, onclick, attributes = {}, kind = "") =>
  h(`button${kind}`, { type: "button", onclick, "data-id": text, ...attributes }, text);

export const field = (title, control, hint) => h("label.field", h("span", title), control, hint && h("small", hint));

export const select = (choices, value, attributes) =>
  h("select", { ...attributes, value: String(value ?? "") }, choices.map(([own, text]) => h("option", { value: own }, text)));

export const panel = (title, ...children) => h("section.panel", title && h("h2", title), ...children);
export const notice = (kind, ...children) => h(`.notice.${kind}`, ...children);
export const waiting = (text) => h("p.waiting", { role: "status" }, text);
export const link = (text, href, kind = "") => h(`a${kind}`, { href, "data-id": text }, text);

export const heading = (title, text, ...actions) =>
  h(".heading", h("div", h("h1", { tabindex: -1 }, title), text && h("p", text)), h(".row", actions));

export function chooseFiles(attributes, onchosen) {
  h("input", { type: "file", ...attributes, onchange: (event) => onchosen([...event.target.files]) }).click();
}

export function confirmed(question, detail, yes) {
  const dialog = h("dialog", { "aria-label": question }, h("h2", question), h("p", detail),
    h(".row.end", button("Cancel", () => dialog.close()), button(yes, () => dialog.close("yes"), {}, ".primary")));
  document.body.appendChild(dialog).showModal();
  return new Promise((resolve) => dialog.addEventListener("close", () => {
    dialog.remove();
    resolve(dialog.returnValue === "yes");
  }));
}

export const sentence = (text) => `${text[0].toUpperCase()}${text.slice(1).replace(/\.$/, "")}.`;
export const counted = (count, one, many = `${one}s`) => `${count} ${count === 1 ? one : many}`;

export function duration(seconds) {
  if (seconds < 59.5) return `${seconds < 9.95 ? Number(seconds.toFixed(1)) : Math.round(seconds)} s`;
  const [size, large, small] = seconds < 3570 ? [1, "min", "s"] : [60, "h", "min"], count = Math.round(seconds / size);
  return `${Math.floor(count / 60)} ${large}${count % 60 ? ` ${count % 60} ${small}` : ""}`;
}

// Seconds from "1:02:03.5", "2:03" or "123.5"; NaN for anything else.
export const secondsIn = (text) => (/^\s*(\d+:){0,2}\d+([.,]\d*)?\s*$/.test(text)
  ? text.replace(",", ".").split(":").reduce((sum, part) => 60 * sum + Number(part), 0) : NaN);
