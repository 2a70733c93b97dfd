/* The tones. A browser allows sound only after a click or a key. */

// Each note is its pitch in hertz and its length in seconds.
const TONES = {
  reached: [[880, 0.15]],
  held: [[880, 0.12], [1320, 0.35]],
  warning: [[440, 0.3]],
  alert: [[660, 0.12], [660, 0.12], [660, 0.3]],
  neutral: [[523, 0.1], [784, 0.1]],
  lost: [[330, 0.2], [220, 0.4]],
};
const context = new AudioContext({ latencyHint: "interactive" });
let muted = false;

export const audible = () => !muted && context.state === "running";
export const allowSound = () => context.resume();

export function mute(wanted) {
  muted = wanted;
}

export function play(name) {
  if (!audible()) return;
  let start = context.currentTime;
  for (const [frequency, length] of TONES[name]) {
    const note = new OscillatorNode(context, { frequency, type: "triangle" }), volume = new GainNode(context, { gain: 0 });
    volume.gain.setTargetAtTime(0.6, start, 0.004); // a sudden edge would click
    volume.gain.setTargetAtTime(0, start + length - 0.02, 0.006);
    note.connect(volume).connect(context.destination);
    note.start(start);
    note.stop(start + length + 0.02);
    start += length + 0.04;
  }
}
