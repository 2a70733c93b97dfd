// Levels and warnings as people read them.

import { siteWords } from "./body.js";
import { h, sentence } from "./dom.js";

const NEUTRAL = "The neutral pose may be wrong", FACING = "A sensor may face the other way", TWIST = "Twist is less sure here";
const SIGNALS = "The signals do not fit together";
const TITLES = {
  no_neutral: NEUTRAL, unsure_neutral: NEUTRAL, contradicted_neutral: NEUTRAL, restless_neutral: NEUTRAL, leaning_neutral: NEUTRAL,
  maybe_reversed: FACING, forward_guessed: FACING, "front-sensor": FACING, reversed: "A sensor faces another way",
  heading_restart: TWIST, heading_doubtful: TWIST, swapped: "The sensors may be swapped", askew: "A sensor sits askew",
  slipped: "A sensor may have slipped", came_off: "A sensor was not worn", out_of_step: "The sensors are out of step",
  gap: "Data is missing", bridged: "Short gaps were filled", frozen: "A signal is frozen", saturated: "A sensor was out of range",
  implausible: "The angles cannot be right", not_measured: "Not everything is measured", site: "A sensor has no place",
  accelerometer_only: "Only tilt is measured", arm_neutral: "The hanging arm may be wrong", arm_unusable: "An arm is not rated",
  spike: "Spikes were bridged", lag_removed: "The clocks were lined up", convention_corrected: "The orientation was corrected",
  convention: SIGNALS, other_convention: SIGNALS, gyroscope_axes: SIGNALS, gyroscope_size: SIGNALS, time_unit: "The times may not be seconds",
};

// These only say what was left out or mended, so they come after what the user can put right.
const ROUTINE = ["accelerometer_only", "not_measured", "came_off", "gap", "bridged", "frozen", "spike", "lag_removed"];

export const gravestFirst = (warnings) => [...warnings].sort((a, b) => ROUTINE.indexOf(a.code) - ROUTINE.indexOf(b.code));
// A warning that sums up many stretches runs from the first of them to the last, over good data too.
export const isOneStretch = (warning) => warning.start_s != null && warning.end_s != null && !/\(and \d+ more/.test(warning.message);
export const warningTitle = (warning) => TITLES[warning.code] ?? "About the data";
export const isAboutFacing = (warning) => warning.code === "reversed" || TITLES[warning.code] === FACING;
export const isAboutSign = ({ message }) => message.includes("reversed sign") && message.includes("mirror");
export const warningText = ({ site, message }) => (site ? `${siteWords(site)} sensor: ${message.replace(/\.$/, "")}.` : sentence(message));
export const levelOf = (level) => h(`span.badge.${["green", "yellow", "red"].includes(level) ? level : "unknown"}`, level);
