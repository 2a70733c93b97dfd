// The figure, the video and the timeline, all at the moment of one playhead. Check and Mark draw their own lanes in it.

import { button, fill, h, select } from "./dom.js";
import { createFigure } from "./figure.js";
import { state } from "./state.js";
import { createVideo } from "./video.js";

const VIEWS = { side: "From the side", front: "From the front", above: "From above" };
const SHOWN = { side: ["inclination", "Leans forward", "Leans back"], front: ["side_inclination", "Leans right", "Leans left"], above: ["rotation", "Twists left", "Twists right"] };
const MOVES = { "zoom-in": "Zoom in", "zoom-out": "Zoom out", earlier: "Earlier", later: "Later", "zoom-reset": "Show all" };
const SPEEDS = [0.25, 0.5, 1, 2, 4, 8, 16, 60];
const DRAG_PX = 4;
// Where each recording was left, so that the next step opens at the same place.
const places = new Map();

export const isTyping = (event) => event.target.matches("input:not([type=checkbox]), select, textarea, dialog *");
export const PLAYER_KEYS = [
  ["Space", "Play or pause"], ["← →", "A small step; with Shift, a large one"], ["+ − 0", "Zoom in, out, or show all"], ["Home End", "The start or the end"],
];

// `own` has `lanes` to add on top, `draw(layer)` for them, and `drag(time, y)`. That may return what a drag from there
// does, as { move(time), end(time), cancel() }; otherwise it moves the playhead. It may also have `click(time, y)`,
// `moved()` to hear of the playhead, and `tools` to show above the chart.
export function createPlayer(signal, own) {
  const place = places.get(state.key) ?? { time: 0 };
  places.set(state.key, place);
  let timeline, data, chart, layer, playhead, isPlaying = false, speed = 1, frame = 0, lastTick = 0;

  const figures = Object.entries(VIEWS).map(([view, words]) => {
    const holder = h("div"), value = h("strong");
    return { view, value, figure: createFigure(holder, view), element: h("figure", h("figcaption", h("span", words), value), holder) };
  });
  const video = createVideo(signal, () => place.time, () => timeline && request());
  const play = h("button.primary.play", { type: "button", onclick: () => setPlaying(!isPlaying) }, "Play");
  const clockFace = h("span.clock"), legend = h(".legend", { id: "legend" }), readout = h("p.readout");
  const holder = h(".chart", {
    tabindex: 0, role: "slider", "aria-label": "Timeline", "aria-valuemin": 0,
    onpointerdown: press,
  });
  const moveButtons = Object.entries(MOVES).map(([id, text]) => [id, button(text, () => move(id))]);
  const element = h(".player",
    h(".stage.panel", figures.map((each) => each.element), video.element),
    h(".panel.timeline",
      h(".row.transport", play, clockFace,
        select(SPEEDS.map((each) => [each, `${each}×`]), 1, { "aria-label": "Speed", onchange: (event) => { speed = Number(event.target.value); } }),
        h(".row.zooming", moveButtons.map(([, node]) => node))),
      own.tools, holder, readout, legend));

  // Between the middles of two buckets, so that the figure moves smoothly.
  function anglesAt(time) {
    const angles = {};
    for (const { angle, low, high } of data.lanes.filter((lane) => lane.kind === "angle")) {
      const at = Math.min(Math.max(time / data.bucket_s - 0.5, 0), low.length - 1), first = Math.floor(at);
      const [before, after] = [first, Math.ceil(at)].map((index) => (low[index] === timeline.NO_ANGLE ? NaN : (low[index] + high[index]) / 20));
      angles[`${angle}_deg`] = before + (after - before) * (at - first);
    }
    return angles;
  }

  function render(tick) {
    frame = 0;
    if (signal.aborted) return;
    if (isPlaying) {
      const time = video.follow(place.time, speed) ?? place.time + (speed * Math.min(Math.max(tick - lastTick, 0), 250)) / 1000;
      lastTick = tick;
      moveTo(time);
      if (time >= data.duration_s) setPlaying(false);
    } else video.follow(place.time, 0);
    const angles = anglesAt(place.time), [from, to] = timeline.shown();
    for (const { view, figure, value } of figures) {
      const [name, positive, negative] = SHOWN[view], degrees = Math.round(angles[`${name}_deg`]);
      figure.pose(angles);
      value.textContent = Number.isNaN(degrees) ? "Not measured" : degrees ? `${degrees > 0 ? positive : negative} ${Math.abs(degrees)}°` : "Neutral";
    }
    playhead.setAttribute("transform", `translate(${timeline.xOf(place.time)})`);
    playhead.style.display = place.time < from || place.time > to ? "none" : "";
    clockFace.textContent = timeline.clock(place.time, true);
    readout.textContent = timeline.readOut(place.time);
    holder.setAttribute("aria-valuenow", place.time.toFixed(1));
    if (!isPlaying) holder.setAttribute("aria-valuetext", readout.textContent);
    own.moved?.();
  }

  const request = () => { frame ||= requestAnimationFrame(render); };

  function moveTo(time) {
    place.time = Math.min(Math.max(time, 0), data.duration_s);
    const [from, to] = timeline.shown(), span = to - from;
    if (place.time < from || place.time > to + 1e-6) timeline.show(place.time - 0.1 * span, place.time + 0.9 * span);
    request();
  }

  function seek(time) {
    video.interrupt();
    moveTo(time);
  }

  function setPlaying(wanted) {
    isPlaying = wanted;
    play.textContent = wanted ? "Pause" : "Play";
    lastTick = performance.now();
    if (wanted && place.time >= data.duration_s) seek(0);
    request();
  }

  function move(id) {
    const [from, to] = timeline.shown();
    timeline.moves[id][0](place.time >= from && place.time <= to ? place.time : undefined);
  }

  function press(down) {
    if (down.button !== 0) return;
    const { timeAt } = timeline, start = timeAt(down), frameBox = chart.getBoundingClientRect();
    const y = ((down.clientY - frameBox.top) * chart.viewBox.baseVal.height) / frameBox.height;
    const isOnAxis = y < timeline.top - 2 || y > timeline.bottom;
    const drag = (!isOnAxis && own.drag(start, y)) || { move: seek, end: seek };
    let hasMoved = false;
    holder.setPointerCapture(down.pointerId);
    holder.onpointermove = (event) => {
      hasMoved ||= Math.abs(event.clientX - down.clientX) > DRAG_PX;
      if (hasMoved) drag.move(timeAt(event));
    };
    holder.onpointerup = holder.onpointercancel = (event) => {
      holder.onpointermove = holder.onpointerup = holder.onpointercancel = null;
      if (event.type === "pointercancel") drag.cancel?.();
      else if (hasMoved) drag.end(timeAt(event));
      else {
        seek(start);
        own.click?.(start, y);
      }
    };
  }

  window.addEventListener("keydown", (event) => {
    if (event.key === "Escape") holder.focus({ preventScroll: true });
    if (!timeline || isTyping(event) || event.ctrlKey || event.metaKey || event.altKey) return;
    if (event.key === " " && event.target.matches("button, a, summary, input")) return;
    const [from, to] = timeline.shown(), step = Math.max(0.1, (to - from) / 500) * (event.shiftKey ? 10 : 1);
    const act = {
      " ": () => setPlaying(!isPlaying), ArrowLeft: () => seek(place.time - step), ArrowRight: () => seek(place.time + step),
      Home: () => seek(0), End: () => seek(data.duration_s),
      "+": () => move("zoom-in"), "=": () => move("zoom-in"), "-": () => move("zoom-out"), 0: () => move("zoom-reset"),
    }[event.key];
    if (!act) return;
    event.preventDefault();
    act();
  }, { signal });

  function drawOwn() {
    layer.replaceChildren();
    own.draw((tag, attributes, text) => timeline.add(tag, attributes, text, layer));
  }

  function drawn() {
    place.shown = timeline.shown();
    layer = timeline.add("g", {});
    playhead = timeline.add("path", { class: "playhead", d: `M-5 ${timeline.top - 6}h10l-5 7zm5 7V${timeline.bottom}` });
    for (const [id, node] of moveButtons) node.setAttribute("aria-disabled", timeline.moves[id][1]());
    drawOwn();
    request();
  }

  // Call it once the element is on the page, and again when the angles have changed.
  function load(given) {
    const heights = (lane) => (lane.kind !== "angle" ? lane : { ...lane, height: lane.angle === "inclination" ? 92 : 44 });
    data = { ...given, lanes: [...own.lanes, ...given.lanes.map((lane) => ({ ...heights(lane) }))] };
    chart = document.createElementNS("http://www.w3.org/2000/svg", "svg");
    chart.id = "chart";
    fill(holder, chart).setAttribute("aria-valuemax", data.duration_s);
    timeline = createTimeline(chart, fill(legend), data, drawn);
    timeline.show(...place.shown ?? [0, data.duration_s]);
  }

  window.addEventListener("resize", () => timeline?.draw(), { signal });

  return {
    element, load, seek, drawOwn,
    get time() { return place.time; },
    get duration() { return data.duration_s; },
    get timeline() { return timeline; },
    // Shows a stretch with some room around it, and puts the playhead at its start.
    visit(start, end) {
      const margin = Math.max((end - start) / 2, 5);
      timeline.show(start - margin, end + margin);
      seek(start);
    },
  };
}

export const keyHelp = (keys) =>
  h("details.keys", h("summary", "Keys"), h("dl", keys.map(([key, words]) => [h("dt", key.split(" ").map((each) => h("kbd", each))), h("dd", words)])));
