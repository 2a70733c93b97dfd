/* A figure that takes the pose of the five trunk angles.
 *
 *   import { createFigure } from "./figure.js";
 *   const figure = createFigure(element, "side");   // or "front", "back" (moves like a mirror), "above"
 *   figure.pose({ inclination_deg: 40, side_inclination_deg: 0, flexion_deg: 25, lateral_deg: 0, rotation_deg: 10 });
 *
 * It is a square SVG that fills the element, at any size. An angle that is null, NaN or left out is unknown. Without any
 * angle the figure stands upright and pale. With one sensor the back is drawn straight, as its bend is not measured.
 * The CSS variables --figure-trunk, --figure-limb and --figure-line set the colours.
 */

// x is forward, y left and z up, in metres. A view gives the screen's right, its up, and the way to the viewer.
const VIEWS = {
  side: { project: ([x, y, z]) => [x, z, -y], box: [-0.8, -1.86, 1.92], ends: ["back", "front"] },
  front: { project: ([x, y, z]) => [y, z, x], box: [-0.96, -1.86, 1.92], ends: ["right", "left"] },
  back: { project: ([x, y, z]) => [-y, z, -x], box: [-0.96, -1.86, 1.92], ends: ["left", "right"] },
  above: { project: ([x, y, z]) => [-y, x, z], box: [-0.65, -0.87, 1.3], ends: ["left", "right"] },
};
const HIP_HEIGHT = 0.92;
// Slices of the trunk: height above the hips, half depth, half width, and the share of the back's bend below it.
const SLICES = [
  [-0.05, 0.085, 0.15, 0], [0.02, 0.112, 0.168, 0], [0.1, 0.104, 0.155, 0.1], [0.18, 0.094, 0.138, 0.35],
  [0.26, 0.1, 0.146, 0.6], [0.34, 0.114, 0.162, 0.8], [0.42, 0.114, 0.176, 0.95], [0.49, 0.088, 0.185, 1],
  [0.535, 0.052, 0.1, 1],
];
const TRUNK = "var(--figure-trunk, #4f93c4)", LIMB = "var(--figure-limb, #dbe3ea)", LINE = "var(--figure-line, #2b3f52)";
const ROUND = Array.from({ length: 20 }, (_, index) => [Math.cos((index * Math.PI) / 10), Math.sin((index * Math.PI) / 10)]);

const plus = (a, b) => a.map((value, index) => value + b[index]);
const inverse = ([w, x, y, z]) => [w, -x, -y, -z];
const times = ([a, b, c, d], [w, x, y, z]) => [
  a * w - b * x - c * y - d * z, a * x + b * w + c * z - d * y, a * y - b * z + c * w + d * x, a * z + b * y - c * x + d * w];
const turned = (turn, vector) => times(times(turn, [0, ...vector]), inverse(turn)).slice(1);

function about(...degrees) {
  const size = Math.hypot(...degrees), half = (size * Math.PI) / 360;
  return [Math.cos(half), ...degrees.map((part) => (size ? (part / size) * Math.sin(half) : 0))];
}

// The pelvis in the world, facing forward, and the turn from it to any share of the way up the back.
function segments(angles) {
  const of = (name) => (Number.isFinite(angles[name]) ? angles[name] : 0);
  const bend = (share) => times(
    about(share * of("lateral_deg"), share * of("flexion_deg"), 0), about(0, 0, share * of("rotation_deg")));
  if (!Number.isFinite(angles.inclination_deg)) return { pelvis: [1, 0, 0, 0], bend };
  const pelvis = times(about(of("side_inclination_deg"), of("inclination_deg"), 0), inverse(bend(1)));
  return { pelvis: times(about(0, 0, (-360 / Math.PI) * Math.atan2(pelvis[3], pelvis[0])), pelvis), bend };
}

function hull(points) {
  const half = (sorted) => sorted.reduce((kept, [x, y]) => {
    while (kept.length > 1) {
      const [[ax, ay], [bx, by]] = kept.slice(-2);
      if ((bx - ax) * (y - ay) > (by - ay) * (x - ax)) break;
      kept.pop();
    }
    kept.push([x, y]);
    return kept;
  }, []).slice(0, -1);
  points.sort((a, b) => a[0] - b[0] || a[1] - b[1]);
  return [...half(points), ...half(points.reverse())];
}

// The body's parts, each a chain of outlines on the screen, with the point that decides what is in front.
function parts(angles, project) {
  const { pelvis, bend } = segments(angles), thorax = times(pelvis, bend(1));
  const ball = (centre, radius) => ROUND.map(([c, s]) => plus(project(centre), [radius * c, radius * s, 0]));
  const lean = turned(thorax, [0, 0, 1]);
  const hips = [-0.16 * lean[0], -0.08 * lean[1], HIP_HEIGHT - 0.02 * (1 - lean[2])]; // they give way, for balance
  let top = hips, height = 0;
  const slices = SLICES.map(([level, depth, width, share]) => {
    const turn = times(pelvis, bend(share)), centre = plus(top, turned(turn, [0, 0, level - height]));
    [top, height] = [centre, level];
    const at = (forward, left) => plus(centre, turned(turn, [forward * depth, left * width, 0]));
    return { at, ring: ROUND.map(([c, s]) => project(at(c, s))) };
  });
  const onThorax = (...offset) => plus(top, turned(thorax, offset));
  const found = [
    { fill: TRUNK, at: slices[5].at(0, 0), chain: slices.map((slice) => slice.ring), spine: slices.slice(1, -1).map((slice) => slice.at(-0.97, 0)) },
    { fill: LIMB, at: onThorax(0.02, 0, 0.16), chain: [
      ball(onThorax(0, 0, 0.02), 0.042), ball(onThorax(0.01, 0, 0.1), 0.042),
      ball(onThorax(0.035, 0, 0.115), 0.068), ball(onThorax(0.015, 0, 0.17), 0.088), ball(onThorax(0.06, 0, 0.15), 0.035), ball(onThorax(0.118, 0, 0.128), 0.011)] },
  ];
  for (const side of [-1, 1]) {
    const shoulder = onThorax(0, 0.195 * side, -0.07), elbow = plus(shoulder, [0, 0.035 * side, -0.28]);
    const hip = plus(hips, turned(pelvis, [0, 0.085 * side, -0.04])), ankle = [0, 0.11 * side, 0.06];
    const knee = [hip[0] / 2 + 0.02 + 0.04 * Math.abs(lean[0]), (hip[1] + ankle[1]) / 2, 0.49];
    found.push(
      { fill: LIMB, at: shoulder, chain: [ball(shoulder, 0.05), ball(elbow, 0.038), ball(plus(elbow, [0.04, 0.005 * side, -0.31]), 0.028)] },
      { fill: LIMB, at: plus(ankle, [0, 0, -1]), behind: true, chain: [
        ball(hip, 0.08), ball(knee, 0.054), ball(ankle, 0.036), ball([-0.01, 0.11 * side, 0.036], 0.036), ball([0.16, 0.125 * side, 0.026], 0.026)] },
    );
  }
  const nearness = (part) => project(part.at)[2] - (part.behind ? 9 : 0);
  return { hips, thorax, sorted: found.sort((a, b) => nearness(a) - nearness(b)) };
}

const line = (points) => `M${points.map(([x, y]) => `${x.toFixed(3)} ${(-y).toFixed(3)}`).join("L")}`;

function add(parent, tag, attributes = {}, style = {}) {
  const node = parent.appendChild(document.createElementNS("http://www.w3.org/2000/svg", tag));
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  Object.assign(node.style, style);
  return node;
}

export function createFigure(element, viewName = "side") {
  const { project, box: [left, top, size], ends } = VIEWS[viewName];
  const svg = add(element, "svg", {
    viewBox: `${left} ${top} ${size} ${size}`, role: "img", "stroke-linejoin": "round", "stroke-linecap": "round",
    "aria-label": `The posture, seen from ${viewName === "above" ? "above" : `the ${viewName}`}`,
  }, { display: "block", width: "100%", height: "100%" });
  const guide = { fill: "none", stroke: LINE, opacity: 0.3, strokeWidth: size / 250 };
  add(svg, "path", { d: viewName === "above" ? "M-.55 0H.55M0 .3V-.8" : "M0 0V-1.82", "stroke-dasharray": size / 70 }, guide);
  if (viewName !== "above") add(svg, "path", { d: `M${left + 0.1} 0h${size - 0.2}` }, guide);
  ends.forEach((word, index) => {
    // Drawn large and scaled down, as browsers enlarge tiny fonts.
    const place = `translate(${left + size * (index ? 0.95 : 0.05)} ${top + size * 0.945}) scale(${size / 250})`;
    add(svg, "text", { transform: place, "font-size": 13, "text-anchor": index ? "end" : "start" }, { fill: LINE, opacity: 0.75 }).textContent = word;
  });
  const body = add(svg, "g");

  function pose(angles = {}) {
    const { thorax, sorted } = parts(angles, project);
    body.replaceChildren();
    body.style.opacity = Number.isFinite(angles.inclination_deg) || Number.isFinite(angles.flexion_deg) ? 1 : 0.25;
    for (const { fill, chain, spine } of sorted) {
      const d = chain.slice(1).map((ring, index) => `${line(hull([...chain[index], ...ring]))}z`).join("");
      add(body, "path", { d }, { fill, stroke: LINE, strokeWidth: size / 110, paintOrder: "stroke" });
      if (spine && project(turned(thorax, [-1, 0, 0]))[2] > 0.3) {
        add(body, "path", { d: line(spine.map(project)) }, { fill: "none", stroke: "#fff", opacity: 0.8, strokeWidth: 0.014 });
      }
    }
  }

  pose();
  return { pose, element: svg };
}
