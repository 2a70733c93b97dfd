// Long notes or names must not push the changes off the first sheet, so on paper it shrinks to fit.
// Print styles do not yet hold when it has to be measured; the class "paper" stands in for them.
(() => {
  "use strict";
  const SHEET_PX = (262 / 25.4) * 96, SMALLEST = 0.7;
  const root = document.documentElement, parts = document.querySelectorAll("header, #summary");
  const zoomTo = (factor) => parts.forEach((part) => { part.style.zoom = factor; });
  const height = () => parts[1].getBoundingClientRect().bottom - parts[0].getBoundingClientRect().top;
  window.addEventListener("beforeprint", () => {
    root.classList.add("paper");
    for (let factor = 0.97; factor >= SMALLEST && height() > SHEET_PX; factor -= 0.03) zoomTo(factor);
  });
  window.addEventListener("afterprint", () => {
    root.classList.remove("paper");
    zoomTo("");
  });
})();
