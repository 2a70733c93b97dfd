/* The large gauges, and the curves of the last minute. */

// A bar grows to the side that the person moves to, as in a mirror. `ends` name the negative and the positive side.
export const ANGLES = {
  flexion: { title: "Flexion", range: [-30, 90], ends: ["back", "forward"], colour: "#7cc4ff" },
  lateral: { title: "Side bend", range: [-50, 50], ends: ["left", "right"], colour: "#f5a9e1" },
  rotation: { title: "Twist", range: [50, -50], ends: ["right", "left"], colour: "#a5e887" },
  inclination: { title: "Inclination", range: [-30, 90], ends: ["back", "forward"], colour: "#ffbf80" },
  side_inclination: { title: "Side inclination", range: [-50, 50], ends: ["left", "right"], colour: "#c3b3ff" },
};
const CURVE_S = 60, CURVE_GAP_S = 2.6;

export function add(parent, tag, className = "", text = "") {
  return Object.assign(parent.appendChild(document.createElement(tag)), { className, textContent: text });
}

export function setText(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

export function createGauge(parent, name, cues) {
  const { title, range, ends, colour } = ANGLES[name];
  const sides = ends.includes("left") ? [1, -1] : [1];
  const marks = [
    [0, ""],
    ...(cues.targets[name] ?? []).map((degrees) => [degrees, "target"]),
    ...(cues.feedback[name] ?? []).flatMap((degrees, rank) => sides.map((side) => [side * degrees, rank ? "alert" : "warning"])),
  ];
  const stretch = Math.max(1, ...marks.map(([degrees]) => (1.1 * degrees) / (degrees > 0 ? Math.max(...range) : Math.min(...range))));
  const place = (degrees) => Math.min(1, Math.max(0, (degrees / stretch - range[0]) / (range[1] - range[0])));

  const gauge = add(parent, "div", "gauge");
  gauge.id = name;
  gauge.style.setProperty("--own", colour);
  add(gauge, "h2", "", title);
  const value = add(gauge, "p", "value"), side = add(gauge, "p", "side"), hold = add(gauge, "div", "hold");
  const track = add(gauge, "div", "track"), bar = add(track, "div", "bar");
  for (const [degrees, kind] of marks) {
    const mark = add(track, "div", `mark ${kind}`);
    mark.style.left = `${100 * place(degrees)}%`;
    add(mark, "span", "", String(Math.abs(degrees)));
  }

  return (degrees, level = 0, held = 0) => {
    const whole = degrees === null ? null : Math.round(Math.abs(degrees));
    setText(value, whole === null ? "–" : `${whole}°`);
    value.classList.toggle("wide", whole >= 100);
    setText(side, whole >= 2 ? ends[Number(degrees > 0)] : "");
    bar.style.transform = `translateX(${100 * place(0)}%) scaleX(${place(degrees ?? 0) - place(0)})`;
    hold.style.transform = `scaleX(${Math.min(1, held)})`;
    if (gauge.dataset.level !== String(level)) gauge.dataset.level = level;
  };
}

/* `rows` are the time and the five angles. Rows older than a minute are dropped from it. */
export function drawCurves(canvas, rows, names) {
  const ratio = devicePixelRatio, pen = canvas.getContext("2d");
  const width = (canvas.width = canvas.clientWidth * ratio), height = (canvas.height = canvas.clientHeight * ratio);
  const end = rows.at(-1)?.[0] ?? 0;
  while (rows.length && rows[0][0] < end - CURVE_S) rows.shift();
  const columns = names.map((name) => 1 + Object.keys(ANGLES).indexOf(name));
  const values = rows.flatMap((row) => columns.map((column) => row[column] ?? 0));
  const low = 30 * Math.floor(Math.min(-30, ...values) / 30), high = 30 * Math.ceil(Math.max(60, ...values) / 30);
  const size = 0.85 * parseFloat(getComputedStyle(canvas).fontSize) * ratio, left = 2.8 * size;
  const x = (time) => left + (width - left) * (1 - (end - time) / CURVE_S);
  const y = (degrees) => 0.6 * size + ((height - 2.2 * size) * (high - degrees)) / (high - low);

  Object.assign(pen, { font: `${size}px system-ui, sans-serif`, textBaseline: "middle", textAlign: "right", lineJoin: "round" });
  for (let degrees = low; degrees <= high; degrees += 30) {
    pen.fillStyle = degrees ? "#39485a" : "#76869a";
    pen.fillRect(left, y(degrees), width, ratio);
    pen.fillStyle = "#a9b6c4";
    if (y(0) - y(30) > size || degrees % 60 === 0) pen.fillText(`${degrees}°`, left - size / 3, y(degrees));
  }
  pen.fillText("now", width, height - size / 2);
  pen.textAlign = "left";
  pen.fillText("a minute ago", left, height - size / 2);
  names.forEach((name, index) => {
    Object.assign(pen, { strokeStyle: ANGLES[name].colour, lineWidth: 2.5 * ratio });
    pen.beginPath();
    let before = -Infinity;
    for (const row of rows) {
      const degrees = row[columns[index]];
      if (degrees !== null) pen[row[0] - before > CURVE_GAP_S ? "moveTo" : "lineTo"](x(row[0]), y(degrees));
      before = degrees === null ? -Infinity : row[0];
    }
    pen.stroke();
  });
}
