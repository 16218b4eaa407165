// The figure of the measurement itself, and of what the fit left of it.

import { byId } from "./dom.js";
import { onRedrawNeeded, prepare } from "./plot/canvas.js";
import { bytesOfBase64 } from "./plot/field.js";
import { drawProfiles } from "./plot/range-profiles.js";
import { request } from "./service.js";
import { significant } from "./text.js";

const MOST_CHANNELS_AT_ONCE = 160;
const slider = byId("first-channel");
let shown = null;
let newestJob = null;

export async function showProfiles(job, survey) {
  [shown, newestJob] = [null, job];
  byId("profile-plots").hidden = byId("profile-tools").hidden = true;
  byId("profiles-caption").textContent = "Loading the measurement…";
  try {
    const reply = await request(`page/jobs/${encodeURIComponent(job.id)}/profiles`);
    if (job !== newestJob) return;
    const [measured, left] = [reply.measured, reply.left].map((it) => it && bytesOfBase64(it));
    shown = { ...reply, measured, left, unit: survey.unit };
    const spare = Math.max(0, reply.channels.length - MOST_CHANNELS_AT_ONCE);
    Object.assign(slider, { max: spare, value: 0 });
    byId("channel-control").hidden = spare === 0;
    byId("left").hidden = !left;
    byId("profile-plots").hidden = byId("profile-tools").hidden = false;
    byId("profiles-caption").textContent = captionOf(job.result, survey, left);
    redraw();
  } catch (problem) {
    if (job === newestJob) byId("profiles-caption").textContent = problem.message;
  }
}

function captionOf({ fit, instrument }, { hasTraces, antennas, unit }, left) {
  const delay = instrument?.delay_path;
  const sentences = [
    hasTraces
      ? "Each column is the envelope of one trace (a B-scan), against the path that the wave has travelled."
      : "Each column is one channel’s range profile: its echoes against the path that the wave has travelled.",
    antennas.length === 0 && "Paths count from that by the origin.",
    "Orange marks the paths of the listed scatterers, and white the limits of the region.",
    delay &&
      `The orange ones include the fitted delay of ${significant(delay)} ${unit ?? "units of length"}.`,
    "Echoes that run beside the orange marks suggest a wrong delay or wave speed. Those beyond the white ones come from outside the region, or are delayed.",
    left &&
      "What the fit left is on the same scale: it should look like noise, and a streak in it is an echo that nothing explains.",
    !left &&
      (fit
        ? "This job did not keep what the fit left; run it again to see that."
        : "MUSIC alone fits nothing, so nothing is left to show."),
  ];
  return sentences.filter(Boolean).join(" ");
}

function redraw() {
  if (!shown) return;
  const first = slider.valueAsNumber;
  const count = Math.min(shown.channels.length, MOST_CHANNELS_AT_ONCE);
  const view = { ...shown, first, count, hasPaths: byId("show-paths").checked };
  for (const [id, title] of [
    ["measured", "Measured"],
    ["left", "Left by the fit"],
  ]) {
    if (byId(id).clientWidth) drawProfiles(prepare(byId(id)), view, shown[id], title);
  }
}

byId("profile-tools").addEventListener("input", redraw);
onRedrawNeeded(byId("measured"), redraw);
