// Check: does the figure move as the person did? If not, move the neutral pose or turn a sensor round.

import { ask } from "../api.js";
import { siteWords } from "../body.js";
import { button, field, fill, h, heading, link, notice, panel, secondsIn, select, sentence, waiting } from "../dom.js";
import { createPlayer, keyHelp, PLAYER_KEYS } from "../player.js";
import { address, alertOf, choose, current, state } from "../state.js";
import { gravestFirst, isAboutFacing, isAboutSign, isOneStretch, warningText, warningTitle } from "../words.js";

const AXES = ["+x", "-x", "+y", "-y", "+z", "-z"];
const NEUTRAL_S = 2, MOST_TIMES = 6, MOST_WARNINGS = 3;
const opposite = (axis) => (axis[0] === "+" ? "-" : "+") + axis[1];

// The angles of the open recording, or null with the reason on the screen.
export async function anglesFor(element, title) {
  fill(element, heading(title), waiting("Finding the angles…"));
  const row = current(), found = await ask("found", { key: row.key });
  if (!found.main_sites?.length) {
    fill(element, heading(title), notice("doubt", h("p", found.needs_rate ? "The sample rate is still needed." : "First say where the sensors were worn."),
      link("Go to Open", address("open"), ".button")));
    return null;
  }
  try {
    return await ask("check", { key: row.key });
  } catch (error) {
    if (!row.neutral_s && !Object.keys(row.forward).length) throw error;
    const reset = () => choose({ neutral_s: null, forward: {} }).then(() => window.dispatchEvent(new Event("hashchange")));
    fill(element, heading(title), notice("bad", h("p", error.message), button("Find the neutral pose and the directions anew", reset)));
    return null;
  }
}

export async function check(element, signal) {
  let seen = await anglesFor(element, "Check"), dragged = null, isBusy = false;
  if (!seen || signal.aborted) return;
  const side = h("aside"), lanes = [{ kind: "own", title: "Neutral pose", height: 18 }, { kind: "own", title: "Warnings", height: 12 }];
  const fromStart = (span) => span.map((time) => time - seen.start_s);
  const timed = (warnings) => warnings.filter(isOneStretch).map((own) => fromStart([own.start_s, own.end_s]));

  const player = createPlayer(signal, {
    lanes,
    draw(add) {
      const { clipped, shown } = player.timeline, [from, to] = shown();
      const stretch = (kind, lane, [start, end]) => start <= to && end >= from
        && add("rect", { class: kind, x: clipped(start), width: Math.max(clipped(end) - clipped(start), 4), y: lane.y, height: lane.height, rx: 2 });
      const neutral = dragged ?? (seen.neutral_s && fromStart(seen.neutral_s));
      if (neutral) stretch("neutral", lanes[0], neutral);
      for (const span of timed(seen.warnings)) stretch("warned", lanes[1], span);
    },
    drag: (start, y) => (y > lanes[0].y - 4 && y < lanes[1].y && seen.neutral_s ? {
      move(time) {
        dragged = [start, time].sort((a, b) => a - b);
        player.seek(time);
        player.drawOwn();
      },
      end: () => setNeutral(...dragged),
      cancel() {
        dragged = null;
        player.drawOwn();
      },
    } : null),
  });

  // A choice that leaves no angles is taken back.
  async function change(choices) {
    if (isBusy) return;
    const key = state.key, before = Object.fromEntries(Object.keys(choices).map((name) => [name, current()[name]]));
    isBusy = true;
    element.setAttribute("aria-busy", "true");
    alertOf(null);
    try {
      await choose(choices, key);
      seen = await ask("check", { key });
    } catch (error) {
      await choose(before, key);
      throw error;
    } finally {
      [isBusy, dragged] = [false, null];
      element.removeAttribute("aria-busy");
      if (!signal.aborted) draw();
    }
  }

  const setNeutral = (...span) => change({ neutral_s: span.map((time) => Math.round((time + seen.start_s) * 100) / 100) });
  const face = (site, axis) => change({ forward: Object.fromEntries(Object.entries({ ...current().forward, [site]: axis }).filter(([, own]) => own)) });
  const reverse = (site) => {
    const others = current().reverse_acc.filter((own) => own !== site);
    return change({ reverse_acc: current().reverse_acc.includes(site) ? others : [...others, site] });
  };

  function warnings() {
    const groups = new Map();
    for (const warning of gravestFirst(seen.warnings)) groups.set(warningText(warning), [...groups.get(warningText(warning)) ?? [], warning]);
    const item = ([text, same]) => {
      const spans = timed(same), at = ([start, end]) => button(player.timeline.clock(start), () => player.visit(start, end), {}, ".time");
      return h("li", h("strong", warningTitle(same[0])), h("p", text),
        spans.length > 0 && h(".row.times", "See", spans.slice(0, MOST_TIMES).map(at), spans.length > MOST_TIMES && `and ${spans.length - MOST_TIMES} more`),
        isAboutFacing(same[0]) && seen.forward[same[0].site]
          && button("Turn it round", () => face(same[0].site, opposite(seen.forward[same[0].site]))),
        isAboutSign(same[0]) && button("Reverse its sign", () => reverse(same[0].site)),
        ["swapped", "site"].includes(same[0].code) && link("Place the sensors", address("open")));
    };
    const items = [...groups].map(item), rest = items.splice(MOST_WARNINGS);
    return panel("Warnings",
      seen.doubts.length > 0 && notice("bad", h("strong", "No rating can be trusted yet"), h("p", seen.doubts.map(sentence).join(" ").replaceAll("thorax", "upper back"))),
      groups.size ? h("ul.warnings", items) : !seen.doubts.length && notice("good", h("p", "None. Still, watch a bend or two.")),
      rest.length > 0 && h("details", h("summary", `${rest.length} more`), h("ul.warnings", rest)));
  }

  function neutralPose() {
    if (!seen.neutral_s) {
      return panel("Neutral pose", h("p.hint", current().has_calibration ? "It comes from a separate recording." : "The file's own is used."));
    }
    const span = fromStart(seen.neutral_s), isGiven = Boolean(current().neutral_s);
    const edges = span.map((time, index) => h("input", {
      value: player.timeline.clock(time, true), "data-id": `neutral ${index}`,
      onchange: (event) => {
        const typed = span.with(index, Math.min(secondsIn(event.target.value), player.duration));
        if (Number.isNaN(typed[index])) return alertOf(new Error("Write the time as h:mm:ss, or in seconds."));
        return typed[0] < typed[1] || index ? setNeutral(...typed) : setNeutral(typed[0], typed[0] + span[1] - span[0]);
      },
    }));
    const here = () => {
      const start = Math.max(Math.min(player.time - NEUTRAL_S / 2, player.duration - NEUTRAL_S), 0);
      return setNeutral(start, Math.min(start + NEUTRAL_S, player.duration));
    };
    return panel("Neutral pose",
      h("p.hint", `Every angle counts from this upright moment, ${isGiven ? "which was given" : "which was found in the signals"}. Drag in its lane to move it.`),
      h(".fields.pair", field("From", edges[0]), field("To", edges[1])),
      h(".row", button("Show", () => player.visit(...span)), button("Set at the playhead", here), isGiven && button("Find it", () => change({ neutral_s: null }))));
  }

  function sensors() {
    const row = ([site, axis]) => h("li", h("strong", siteWords(site)),
      select([["", current().forward[site] ? "Find it" : `${axis}, found`], ...AXES.map((own) => [own, own])], current().forward[site],
        { "aria-label": `Forward axis of the ${siteWords(site)} sensor`, "data-id": `axis ${site}`, onchange: (event) => face(site, event.target.value) }),
      button("Turn round", () => face(site, opposite(axis)), { "aria-label": `Turn round the ${siteWords(site)} sensor`, "data-id": `turn ${site}` }),
      current().reverse_acc.includes(site) && button("Restore its sign", () => reverse(site)));
    return panel("Which way is forward", h("p.hint", "If the figure bends back where the person bent forward, turn the sensor round."),
      h("ul.facing", Object.entries(seen.forward).reverse().map(row)));
  }

  function draw() {
    player.load(seen.timeline);
    fill(side, warnings(), neutralPose(), sensors(), h(".more",
      h("details", h("summary", "What was assumed"), h("ul", seen.assumptions.map((line) => h("li", line)))), keyHelp(PLAYER_KEYS)));
  }

  fill(element, heading("Check", "Does the figure move as the person did?", link("Next: mark the tasks", address("mark"), ".button.primary")),
    h(".beside", player.element, side));
  draw();
}
