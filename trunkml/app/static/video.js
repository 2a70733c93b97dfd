// A video that plays in step with the timeline. The browser reads it from the user's disk, and it is never sent anywhere.

import { button, chooseFiles, field, fill, h } from "./dom.js";
import { choose, current, state } from "./state.js";

const IN_STEP_S = 0.04, FASTEST = 16;
export const isVideo = (file) => file.type.startsWith("video/") || /\.(mp4|m4v|mov|avi|mkv|webm|mts|wmv|mpe?g)$/i.test(file.name);

// `offset` is the time on the timeline at which the video starts. `now()` is the playhead's time.
export function createVideo(signal, now, onchange) {
  const key = state.key, element = h(".video");
  let offset = Number(current().video_offset_s) || 0, video = null, slider, number, outside;

  function unload() {
    if (video) URL.revokeObjectURL(video.src);
    video?.pause();
    video = null;
  }

  function setOffset(seconds, isFinal) {
    offset = Math.round(seconds * 100) / 100;
    number.value = offset;
    onchange();
    if (isFinal) choose({ video_offset_s: offset }, key);
  }

  function load(file) {
    unload();
    if (file) state.videos.set(key, file);
    else state.videos.delete(key);
    element.classList.toggle("loaded", Boolean(file));
    if (!file) {
      fill(element, button("Load a video", () => chooseFiles({ accept: "video/*" }, ([own]) => load(own))),
        h("small", "It plays in step, and never leaves this browser."));
      return;
    }
    outside = h("span.outside", { hidden: true }, "No video at this moment");
    slider = h("input", {
      type: "range", min: 0, step: 0.04, "aria-label": "Move the video against the timeline",
      oninput: () => setOffset(now() - slider.valueAsNumber), onchange: () => setOffset(offset, true),
    });
    number = h("input", { type: "number", step: 0.1, value: offset, onchange: () => setOffset(number.valueAsNumber || 0, true) });
    video = h("video", {
      src: URL.createObjectURL(file), playsinline: true, "aria-label": file.name, ondurationchange: onchange, onseeked: onchange,
      onerror: () => Object.assign(outside, { hidden: false, textContent: "This browser cannot play the file. MP4 or WebM will do." }),
    });
    video.muted = true;
    fill(element, h(".picture", video, outside), h(".aligning",
      field("Slide to match", slider), field("Starts at, s", number), button("Close", () => load(null), { "aria-label": "Close the video" }, ".quiet")));
  }

  // While it plays, the video keeps the time, and this returns it. Otherwise the video is taken to `time`.
  function follow(time, speed) {
    if (!video?.duration || video.error) return null;
    const wanted = time - offset, isInside = wanted >= 0 && wanted < video.duration;
    outside.hidden = isInside;
    if (Number.isFinite(video.duration)) Object.assign(slider, { max: video.duration, value: wanted });
    if (speed && speed <= FASTEST && isInside && !video.paused) {
      video.playbackRate = speed;
      return video.currentTime + offset;
    }
    video.pause();
    const nearest = Math.min(Math.max(wanted, 0), video.duration);
    if (!video.seeking && Math.abs(video.currentTime - nearest) > IN_STEP_S) video.currentTime = nearest;
    if (speed && speed <= FASTEST && isInside && !video.seeking) video.play().catch(() => {});
    return speed && speed <= FASTEST && isInside ? time : null;
  }

  element.ondrop = (event) => event.dataTransfer.files[0] && load(event.dataTransfer.files[0]);
  signal.addEventListener("abort", unload);
  load(state.videos.get(key));
  return { element, follow, interrupt: () => video?.pause() };
}
