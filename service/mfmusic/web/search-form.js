// Step 2: where and how to search, and the submission of the job.

import { attempt, byId } from "./dom.js";
import { post } from "./service.js";
import { parseNumber, parseVector } from "./text.js";

const POINTS_PER_AXIS = { 2: 301, 3: 81 };
const form = byId("search-form");
let measurement = null;
let dimension = 0;
let fileBox = null;

/** Offer to search a `MeasurementUpload`; with null, there is nothing to search. */
export function offerSearch(upload) {
  measurement = upload?.measurement;
  byId("search-fields").disabled = !upload;
  byId("search-problem").replaceChildren();
  if (!upload) return;
  const previous = dimension;
  dimension = (measurement.receiver_directions ?? measurement.receiver_positions)[0].length;
  fileBox = upload.region?.lower ? upload.region : null;
  byId("radius").required = !fileBox;
  byId("file-box").hidden = !fileBox;
  if (fileBox) {
    byId("radius").value = byId("center").value = "";
    const [lower, upper] = [fileBox.lower.join(", "), fileBox.upper.join(", ")];
    byId("file-box").textContent =
      `Without a radius, the file’s box is searched: (${lower}) to (${upper}).`;
  }
  if (dimension !== previous) byId("center").value = byId("points").value = "";
  byId("center").placeholder = Array(dimension).fill(0).join(", ");
  byId("points").placeholder = POINTS_PER_AXIS[dimension];
  prefill("radius", upload.region?.radius);
  prefill("center", upload.region?.center?.join(", "));
  // Settings that are left from the last search must not act unseen.
  if (["center", "count"].some((id) => byId(id).value) || byId("method").value !== "auto") {
    byId("more-options").open = true;
  }
  validate();
  byId(fileBox || byId("radius").value ? "locate" : "radius").focus();
}

export function suggestLabel(label) {
  byId("label").value = Array.from(label).slice(0, 200).join("");
}

// What the user typed serves the next file too; what came from a file goes with it.
function prefill(id, value) {
  const input = byId(id);
  if (value == null && input.value !== input.dataset.prefilled) return;
  input.value = input.dataset.prefilled = value ?? "";
}

function region() {
  if (fileBox && !byId("radius").value.trim()) return fileBox;
  const center = byId("center").value.trim();
  return { radius: parseNumber(byId("radius").value), center: center ? parseVector(center) : null };
}

function validate() {
  const { radius, center, lower } = region();
  const isPoint = !center || (center.length === dimension && center.every(Number.isFinite));
  const isLength = lower || (radius > 0 && Number.isFinite(radius));
  byId("radius").setCustomValidity(isLength ? "" : "Give a number above zero.");
  byId("center").setCustomValidity(
    isPoint ? "" : `Give ${dimension} numbers, separated by spaces.`,
  );
}

function jobRequest() {
  return {
    measurement,
    region: region(),
    method: byId("method").value,
    scatterer_count: byId("count").value ? byId("count").valueAsNumber : null,
    grid: { points_per_axis: byId("points").valueAsNumber || POINTS_PER_AXIS[dimension] },
    label: byId("label").value.trim() || null,
  };
}

export function startSearchForm(onSubmitted) {
  form.addEventListener("input", validate);
  // A browser cannot point at a field that is folded away.
  byId("more-options").addEventListener("invalid", () => (byId("more-options").open = true), true);
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    attempt(byId("locate"), byId("search-problem"), async () => {
      onSubmitted(await post("v1/jobs", jobRequest()));
    });
  });
}
