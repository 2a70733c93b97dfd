{% include "score/chart.js" %}

(() => {
  "use strict";
  const byId = (id) => document.getElementById(id), chart = byId("chart");
  const PAPER_WIDTH = 880;
  let marked = null, dragFrom = null;

  const timeline = createTimeline(chart, byId("legend"), JSON.parse(byId("timeline-data").textContent), () => {
    const [from, to] = timeline.shown(), height = timeline.bottom - top;
    if (marked && marked[0] < to && marked[1] > from) box("marked", clipped(marked[0]), clipped(marked[1]), top, height);
    box("selection", 0, 0, top, height);
    byId("shown").textContent = `${clock(from)} to ${clock(to)}`;
    for (const [id, [, isIdle]] of Object.entries(moves)) byId(id).disabled = isIdle();
  }, true);
  const { draw, show, moves, timeAt, xOf, clipped, box, clock, top } = timeline;

  function select(start, end) {
    const node = chart.querySelector(".selection");
    node.setAttribute("x", xOf(Math.min(start, end)));
    node.setAttribute("width", Math.max(Math.abs(xOf(end) - xOf(start)), 2));
  }

  for (const [id, [move]] of Object.entries(moves)) byId(id).addEventListener("click", () => move());
  chart.addEventListener("pointerdown", (event) => {
    if (event.button !== 0) return;
    dragFrom = timeAt(event);
    chart.setPointerCapture(event.pointerId);
  });
  chart.addEventListener("pointermove", (event) => {
    select(dragFrom ?? timeAt(event), timeAt(event));
    byId("readout").textContent = timeline.readOut(timeAt(event));
  });
  chart.addEventListener("pointerup", (event) => {
    const start = dragFrom, end = timeAt(event);
    dragFrom = null;
    if (start !== null && Math.abs(xOf(end) - xOf(start)) > 5) show(Math.min(start, end), Math.max(start, end));
  });
  chart.addEventListener("pointercancel", () => { dragFrom = null; });
  chart.addEventListener("pointerleave", () => chart.querySelector(".selection").setAttribute("width", 0));
  chart.addEventListener("dblclick", moves["zoom-reset"][0]);
  for (const link of document.querySelectorAll("a.moment")) {
    link.addEventListener("click", () => {
      marked = [Number(link.dataset.from), Number(link.dataset.to)];
      const margin = Math.max((marked[1] - marked[0]) / 2, 5);
      show(marked[0] - margin, marked[1] + margin);
    });
  }
  // Paper gets the same chart whatever the window. It has to be drawn before the browser counts the sheets.
  let isPrinting = false;
  const redraw = () => (isPrinting ? timeline.drawAt(PAPER_WIDTH) : draw());
  for (const name of ["beforeprint", "afterprint"]) {
    window.addEventListener(name, () => {
      isPrinting = name === "beforeprint";
      redraw();
    });
  }
  window.addEventListener("resize", redraw);
  draw();
})();
