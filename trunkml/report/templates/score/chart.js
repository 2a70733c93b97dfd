// The timeline of the report and of the app. It draws `data` (see report/timeline.py) into the SVG element `chart`, and
// then calls `drawn`, which may draw on top. A lane of the kind "own" is left empty for that. Times count from the start.
// With `reflows`, a narrow chart has its titles above the lanes, so `bottom` and each lane's `y` change with the width.
function createTimeline(chart, legend, data, drawn, reflows) {
  "use strict";
  const RIGHT = 40, AXIS = 18, MAX_LEGEND = 40, LEAST_WIDTH = 630, TITLE_HEIGHT = 15;
  const NO_ANGLE = -32768, NO_NAME = -1, NO_VALUE = 255;
  const NAME_FILLS = ["#d3e3f1", "#e6dcf0", "#cfe9e8", "#ece4d6", "#dfe3e8", "#f0dbe8", "#c2d2ea", "#e3ebcf", "#f3ddd0"];
  const TICKS_S = [0.1, 0.2, 0.5, 1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 14400, 43200, 86400];
  const SHORTEST_S = Math.min(data.duration_s, Math.max(1, 20 * data.bucket_s));
  let from = 0, to = data.duration_s, width = 0, bottom = 0, inset = 0, isNarrow = false;

  function decode(text, Kind) {
    const letters = atob(text), bytes = new Uint8Array(letters.length);
    for (let index = 0; index < bytes.length; index++) bytes[index] = letters.charCodeAt(index);
    return new Kind(bytes.buffer);
  }

  const xOf = (time) => inset + ((time - from) / (to - from)) * (width - inset - RIGHT);
  const clipped = (time) => Math.min(Math.max(xOf(time), inset), width - RIGHT);
  const round = (value) => Math.round(value * 10) / 10;

  function clock(time, tenths) {
    const count = Math.floor(time * 10 + 1e-6), whole = Math.floor(count / 10);
    const two = (value) => String(value).padStart(2, "0");
    const text = `${Math.floor(whole / 3600)}:${two(Math.floor(whole / 60) % 60)}:${two(whole % 60)}`;
    return tenths ? `${text}.${count % 10}` : text;
  }

  // Names are users' text, so they only ever enter the page through textContent.
  function add(tag, attributes, text, parent = chart) {
    const node = document.createElementNS(chart.namespaceURI, tag);
    for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
    if (text !== undefined) node.textContent = text;
    return parent.appendChild(node);
  }

  const box = (kind, left, right, y, height) => add("rect", { class: kind, x: left, y, width: right - left, height });

  // About a pixel each, and never less than a bucket.
  function columns() {
    const first = Math.floor(from / data.bucket_s), stop = Math.ceil(to / data.bucket_s - 1e-6);
    const step = Math.ceil((stop - first) / (width - inset - RIGHT)), found = [];
    for (let start = first; start < stop; start += step) {
      const end = Math.min(start + step, stop);
      found.push({ start, end, left: round(clipped(start * data.bucket_s)), right: round(clipped(end * data.bucket_s)) });
    }
    return found;
  }

  // The lowest, highest and mean of a column's known values; null if it has none.
  function extent(values, { start, end }, missing) {
    let low = Infinity, high = -Infinity, sum = 0, count = 0;
    for (let index = start; index < end; index++) {
      const value = values[index];
      if (value === missing) continue;
      if (value < low) low = value;
      if (value > high) high = value;
      sum += value;
      count++;
    }
    return count ? { low, high, mean: sum / count } : null;
  }

  // Neighbouring columns with the same key, joined.
  function runs(found, keyOf) {
    const joined = [];
    for (const column of found) {
      const key = keyOf(column), last = joined[joined.length - 1];
      if (last && last.key === key) {
        last.right = column.right;
        last.columns.push(column);
      } else joined.push({ key, left: column.left, right: column.right, columns: [column] });
    }
    return joined;
  }

  function drawAngle(lane, found) {
    const low = lane.bands[0][0], high = lane.bands[lane.bands.length - 1][1];
    const yOf = (degrees) => round(lane.y + (lane.height * (high - degrees)) / (high - low));
    for (const [bottom, top, zone] of lane.bands) {
      box(`band ${zone}`, inset, width - RIGHT, yOf(top), yOf(bottom) - yOf(top));
      if (yOf(bottom) - yOf(top) >= 8) {
        add("text", { class: `zone ${zone}`, x: width - RIGHT + 4, y: (yOf(top) + yOf(bottom)) / 2 + 3 }, zone);
      }
      if (top < high) add("path", { class: "limit", d: `M${inset} ${yOf(top)}H${width - RIGHT}` });
    }
    // The outer limits are labelled first; the others where there is room.
    const limits = lane.bands.slice(1).map((band) => band[0]), labelled = [];
    for (const degrees of [limits[0], ...limits.reverse(), high]) {
      if (labelled.some((other) => Math.abs(yOf(other) - yOf(degrees)) < 10)) continue;
      add("text", { x: inset - 4, y: yOf(degrees) + 3.5, "text-anchor": "end" }, `${degrees}°`);
      labelled.push(degrees);
    }
    add("text", isNarrow ? { x: width - RIGHT, y: lane.y - 4, "text-anchor": "end" } : { x: 0, y: lane.y + 26 }, lane.note);
    for (const column of found) column.extents = [extent(lane.low, column, NO_ANGLE), extent(lane.high, column, NO_ANGLE)];
    for (const run of runs(found, (column) => column.extents[0] !== null)) {
      if (!run.key) {
        box("missing", run.left, run.right, lane.y, lane.height);
        continue;
      }
      const edge = (pick) => run.columns.map((column) => `${round((column.left + column.right) / 2)},${yOf(pick(...column.extents) / 10)}`);
      const points = [...edge((_, highs) => highs.high), ...edge((lows) => lows.low).reverse()];
      add("path", { class: "signal", "data-angle": lane.title, d: `M${points.join("L")}z` });
      add("path", { class: "mean", d: `M${edge((lows, highs) => (lows.mean + highs.mean) / 2).join("L")}` });
    }
  }

  function drawScore(lane, found) {
    box("lane", inset, width - RIGHT, lane.y, lane.height);
    add("text", { x: inset - 4, y: lane.y + 8, "text-anchor": "end" }, lane.top);
    let path = "";
    for (const run of runs(found, (column) => extent(lane.values, column, NO_VALUE)?.high ?? null)) {
      const bottom = lane.y + lane.height;
      if (run.key === null) box("missing", run.left, run.right, lane.y, lane.height);
      else path += `M${run.left} ${bottom}v${-round((lane.height * run.key) / lane.top)}H${run.right}V${bottom}z`;
    }
    add("path", { class: "steps", d: path });
  }

  function drawShare(lane, found) {
    box("lane", inset, width - RIGHT, lane.y, lane.height);
    const fifths = (column) => {
      const values = extent(lane.values, column, NO_VALUE);
      return values && Math.ceil(values.mean / 20);
    };
    for (const run of runs(found, fifths)) {
      if (run.key === null) box("missing", run.left, run.right, lane.y, lane.height);
      else if (run.key) box("ink", run.left, run.right, lane.y, lane.height).setAttribute("fill-opacity", run.key / 5);
    }
  }

  function drawNames(lane, found) {
    for (const run of runs(found, (column) => lane.values[(column.start + column.end) >> 1])) {
      if (run.key === NO_NAME) continue;
      const name = lane.names[run.key], room = Math.floor((run.right - run.left - 5) / 6.5);
      box("", run.left, run.right, lane.y, lane.height).setAttribute("fill", NAME_FILLS[run.key % NAME_FILLS.length]);
      const short = room >= 8 ? `${name.slice(0, room - 1)}…` : String(run.key + 1);
      const text = [name, short].find((choice) => choice.length <= room);
      if (text) add("text", { class: "name", x: run.left + 3, y: lane.y + 13 }, text);
    }
  }

  // Where a name does not fit its stretch, its number stands in.
  function addLegend(lane) {
    const line = legend.appendChild(document.createElement("p"));
    line.append(`${lane.title}: `);
    lane.names.slice(0, MAX_LEGEND).forEach((name, index) => {
      const number = Object.assign(document.createElement("span"), { textContent: index + 1 });
      number.style.background = NAME_FILLS[index % NAME_FILLS.length];
      line.append(number, `\u00a0${name} `);
    });
  }

  function readAngle(lane, index) {
    if (lane.high[index] === NO_ANGLE) return null;
    const furthest = Math.abs(lane.low[index]) > Math.abs(lane.high[index]) ? lane.low[index] : lane.high[index];
    return `${Math.round(furthest / 10)}°`;
  }

  const valueAt = (lane, index) => (lane.values[index] === NO_VALUE ? null : lane.values[index]);
  const KINDS = {
    angle: { draw: drawAngle, read: readAngle, Values: Int16Array, gap: 12 },
    score: { draw: drawScore, read: valueAt, Values: Uint8Array, height: 22, gap: 5 },
    share: { draw: drawShare, read: () => undefined, Values: Uint8Array, height: 11, gap: 3 },
    names: { draw: drawNames, read: (lane, index) => lane.names[lane.values[index]], Values: Int16Array, height: 18, gap: 10 },
    own: { draw: (lane) => box("lane", inset, width - RIGHT, lane.y, lane.height), read: () => undefined, gap: 6 },
  };

  function layOut(room) {
    isNarrow = reflows && room < LEAST_WIDTH;
    width = isNarrow ? Math.max(room, 240) : Math.max(room, LEAST_WIDTH);
    inset = isNarrow ? 32 : 150;
    bottom = AXIS;
    for (const lane of data.lanes) {
      lane.y = bottom + (isNarrow ? TITLE_HEIGHT : 0);
      bottom = lane.y + lane.height + KINDS[lane.kind].gap;
    }
  }

  for (const lane of data.lanes) {
    const kind = KINDS[lane.kind];
    for (const name of ["low", "high", "values"]) if (name in lane) lane[name] = decode(lane[name], kind.Values);
    lane.height = lane.height || kind.height;
    if (lane.kind === "names") addLegend(lane);
  }
  layOut(LEAST_WIDTH);

  function drawTimeAxis() {
    const wanted = ((to - from) * 80) / (width - inset - RIGHT);
    const step = TICKS_S.find((tick) => tick >= wanted) || 86400 * Math.ceil(wanted / 86400);
    for (let count = Math.ceil(from / step); count * step <= to + 1e-6; count++) {
      const x = round(xOf(count * step));
      add("path", { class: "grid", d: `M${x} ${AXIS - 3}V${bottom}` });
      for (const y of [11, bottom + 12]) add("text", { x, y, "text-anchor": "middle" }, clock(count * step, step < 1));
    }
  }

  const draw = () => drawAt(chart.getBoundingClientRect().width);

  function drawAt(room) {
    layOut(room);
    chart.replaceChildren();
    chart.setAttribute("viewBox", `0 0 ${width} ${bottom + AXIS}`);
    const found = columns();
    for (const lane of data.lanes) {
      KINDS[lane.kind].draw(lane, found);
      const y = isNarrow ? lane.y - 4 : lane.y + Math.min(12, lane.height - 2);
      add("text", { class: "title", x: isNarrow ? inset : 0, y }, lane.title);
    }
    const top = data.lanes.find((lane) => lane.kind === "angle")?.y;
    for (const [start, end] of data.excluded_s) box("excluded", clipped(start), clipped(end), top, bottom - top);
    drawTimeAxis();
    drawn();
  }

  function show(start, end) {
    const span = Math.min(Math.max(end - start, SHORTEST_S), data.duration_s);
    from = Math.min(Math.max((start + end - span) / 2, 0), data.duration_s - span);
    to = from + span;
    draw();
  }

  const zoom = (factor, about = (from + to) / 2) => show(about - (about - from) * factor, about + (to - about) * factor);
  const pan = (share) => show(from + (to - from) * share, to + (to - from) * share);

  function timeAt(event) {
    const frame = chart.getBoundingClientRect();
    const share = (((event.clientX - frame.left) * width) / frame.width - inset) / (width - inset - RIGHT);
    return from + Math.min(Math.max(share, 0), 1) * (to - from);
  }

  function readOut(time) {
    const index = Math.floor(Math.min(time, data.duration_s - data.bucket_s / 100) / data.bucket_s);
    const parts = data.lanes
      .map((lane) => [lane.title, KINDS[lane.kind].read(lane, index)])
      .filter(([, value]) => value !== undefined)
      .map(([title, value]) => `${title}: ${value ?? "no data"}`);
    return [clock(time, true), ...parts].join(" · ");
  }

  chart.addEventListener("wheel", (event) => {
    if (!event.ctrlKey && !event.metaKey) return; // the plain wheel scrolls the page
    event.preventDefault();
    zoom(Math.exp(event.deltaY / 300), timeAt(event));
  }, { passive: false });

  const isWhole = () => to - from >= data.duration_s - 1e-6;
  // What each button does, and when it has nothing to do.
  const moves = {
    "zoom-in": [(about) => zoom(1 / 3, about), () => to - from <= SHORTEST_S + 1e-6],
    "zoom-out": [(about) => zoom(3, about), isWhole],
    earlier: [() => pan(-0.5), () => from <= 0],
    later: [() => pan(0.5), () => to >= data.duration_s - 1e-6],
    "zoom-reset": [() => show(0, data.duration_s), isWhole],
  };
  return { draw, drawAt, show, moves, timeAt, xOf, clipped, add, box, clock, readOut, top: AXIS, get bottom() { return bottom; }, NO_ANGLE, shown: () => [from, to] };
}
