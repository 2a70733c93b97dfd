// Putting each sensor on a drawing of the body.

import { fill, h, select } from "./dom.js";
import { createFigure } from "./figure.js";

// Site: its words, the view that shows it, and its place there in metres to the right and up.
const SPOTS = {
  thorax: ["Upper back", "back", 0, 1.385], t10: ["Mid back", "back", 0, 1.245], lumbar: ["Lower back", "back", 0, 1.105],
  pelvis: ["Pelvis", "back", 0, 0.965],
  upper_arm_left: ["Left upper arm", "back", -0.215, 1.24], upper_arm_right: ["Right upper arm", "back", 0.215, 1.24],
  sternum: ["Chest", "front", 0, 1.33],
  thigh_right: ["Right thigh", "front", -0.092, 0.69], thigh_left: ["Left thigh", "front", 0.092, 0.69],
};
const [LEFT, TOP, WIDTH, HEIGHT] = [-0.36, 1.75, 0.72, 1.25];
const ELSEWHERE = "other";

export const siteWords = (site) => SPOTS[site]?.[0] ?? (site === "upper_arm" ? "Upper arm" : site.startsWith(ELSEWHERE) ? "Elsewhere" : site);

// `onmove` gets the new site of every sensor that has one, by its present site.
export function placing(sensors, onmove) {
  const element = h(".placing");
  let chosen = sensors.find((sensor) => !sensor.placed) ?? sensors[0];

  function put(sensor, site) {
    const moves = Object.fromEntries(sensors.filter((own) => own.placed).map((own) => [own.site, own.site]));
    const elsewhere = () => sensors.map((_, index) => `${ELSEWHERE}_${index + 1}`).find((name) => !sensors.some((own) => own.site === name));
    const displaced = sensors.find((own) => own !== sensor && own.site === site);
    if (displaced) moves[displaced.site] = sensor.placed ? sensor.site : elsewhere();
    moves[sensor.site] = site === ELSEWHERE ? elsewhere() ?? sensor.site : site;
    onmove(moves);
  }

  function spot([site, [words, , x, z]]) {
    const there = sensors.findIndex((sensor) => sensor.placed && sensor.site === site);
    return h(there < 0 ? "button.spot" : "button.spot.taken", {
      type: "button", title: words, "data-id": `spot ${site}`, "aria-label": `Put sensor ${chosen.label} on: ${words}`,
      style: { left: `${(100 * (x - LEFT)) / WIDTH}%`, top: `${(100 * (TOP - z)) / HEIGHT}%` },
      onclick: () => put(chosen, site),
      ondrop: (event) => event.dataTransfer.types.includes("text/plain") && put(chosen, site),
    }, there >= 0 && there + 1);
  }

  function drawing(view) {
    const frame = h(".drawing"), figure = createFigure(frame, view);
    figure.pose({ inclination_deg: 0 });
    figure.element.setAttribute("viewBox", `${LEFT} ${-TOP} ${WIDTH} ${HEIGHT}`);
    frame.append(...Object.entries(SPOTS).filter(([, own]) => own[1] === view).map(spot));
    return h("figure", frame, h("figcaption", view === "back" ? "From behind" : "From the front"));
  }

  function row(sensor, index) {
    const site = !sensor.placed ? "" : sensor.site.startsWith(ELSEWHERE) ? ELSEWHERE : sensor.site;
    const sites = [...new Set([...(site ? [] : [""]), ...Object.keys(SPOTS), site, ELSEWHERE])];
    return h(sensor === chosen ? "li.chosen" : "li", {
      draggable: "true",
      ondragstart: (event) => {
        chosen = sensor;
        event.dataTransfer.setData("text/plain", sensor.label);
      },
      onclick: (event) => event.target.matches("select, option") || draw(sensor),
    },
    h(sensor.placed ? "button.number.taken" : "button.number",
      { type: "button", "aria-pressed": String(sensor === chosen), "aria-label": `Choose sensor ${sensor.label}`, "data-id": `sensor ${index}` }, index + 1),
    h("div", h("strong", sensor.label), h("small", sensor.signals.join(", "))),
    select(sites.map((own) => [own, own ? siteWords(own) : "Where was it?"]), site,
      { "aria-label": `Place of sensor ${sensor.label}`, "data-id": `place ${sensor.label}`, onchange: (event) => put(sensor, event.target.value) }));
  }

  function draw(sensor) {
    chosen = sensor;
    return fill(element,
      h("div", h("ol.sensors", sensors.map(row)), h("p.hint", "Choose a sensor and then its place on the body, or drag it there.")),
      h(".drawings", drawing("back"), drawing("front")));
  }

  return draw(chosen);
}
