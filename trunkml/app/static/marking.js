// Marked stretches of time, with undo. A mark is { start_s, end_s, name }, and the marks are in order of time.

const SHORTEST_S = 0.01, MOST_UNDONE = 200;
const rounded = (time) => Math.round(time * 100) / 100;
const folded = (name) => name.toLowerCase().replace(/\.+$/, "");

// A stretch takes the place of whatever lay in it, and joins the neighbours of its name that it touches.
export function painted(marks, start, end, name) {
  let [start_s, end_s] = [start, end].sort((a, b) => a - b).map(rounded);
  if (end_s - start_s < SHORTEST_S) return marks;
  const kept = [];
  for (const mark of marks) {
    if (mark.name === name && mark.start_s <= end_s && mark.end_s >= start_s) {
      [start_s, end_s] = [Math.min(start_s, mark.start_s), Math.max(end_s, mark.end_s)];
    } else kept.push(mark);
  }
  const cut = kept.flatMap((mark) => (mark.end_s <= start_s || mark.start_s >= end_s ? [mark]
    : [{ ...mark, end_s: start_s }, { ...mark, start_s: end_s }].filter((part) => part.end_s - part.start_s >= SHORTEST_S)));
  return [...cut, { start_s, end_s, name }].sort((a, b) => a.start_s - b.start_s);
}

// `names` also has those that nothing is marked with yet. `onchange` hears of every change, undone ones too.
export function createMarking(marks, exclude, names, onchange) {
  const namesIn = (own, known = []) => [...new Set([...known, ...own.map((mark) => mark.name)])];
  const past = [], future = [];
  let now = { marks, exclude, names: namesIn(marks, names) };

  function set(changes) {
    past.push(now);
    past.splice(0, past.length - MOST_UNDONE);
    future.length = 0;
    now = { ...now, ...changes };
    now.names = namesIn(now.marks, now.names);
    onchange();
  }

  const step = (from, to) => () => {
    if (!from.length) return;
    to.push(now);
    now = from.pop();
    onchange();
  };

  // Tables take names that differ only in letter case for one name.
  const spelled = (text, except) => {
    const name = text.trim().replace(/\s+/g, " ");
    return now.names.find((own) => own !== except && folded(own) === folded(name)) ?? name;
  };
  const without = (mark) => now.marks.filter((own) => own !== mark);

  return {
    get marks() { return now.marks; },
    get names() { return now.names; },
    get exclude() { return now.exclude; },
    get canUndo() { return past.length > 0; },
    get canRedo() { return future.length > 0; },
    undo: step(past, future),
    redo: step(future, past),
    paint: (start, end, name, replaced = null) => set({ marks: painted(without(replaced), start, end, name) }),
    remove: (mark) => set({ marks: without(mark) }),
    replaceAll: (own) => set({ marks: own, names: [], exclude: now.exclude.filter((name) => own.some((mark) => mark.name === name)) }),
    leaveOut: (name, isLeftOut) => set({ exclude: [...now.exclude.filter((own) => own !== name), ...(isLeftOut ? [name] : [])] }),
    addName(text) {
      const name = spelled(text);
      if (!now.names.includes(name)) set({ names: [...now.names, name] });
      return name;
    },
    rename(old, text) {
      const name = spelled(text, old), renamed = (names) => [...new Set(names.map((own) => (own === old ? name : own)))];
      set({ marks: now.marks.map((mark) => (mark.name === old ? { ...mark, name } : mark)), names: renamed(now.names), exclude: renamed(now.exclude) });
      return name;
    },
    removeName(name) {
      const others = (names) => names.filter((own) => own !== name);
      set({ marks: now.marks.filter((mark) => mark.name !== name), names: others(now.names), exclude: others(now.exclude) });
    },
  };
}
