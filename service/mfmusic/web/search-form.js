// Step 2: where and how to search, and the submission of the job.

import { attempt, byId } from "./dom.js";
import { post } from "./service.js";
import { receiversOf, unitOf } from "./survey.js";
import { parseNumber, parseVector } from "./text.js";

const POINTS_PER_AXIS = { 2: 301, 3: 81 };
const INDICATORS = ["I1", "I2", "backprojection"];
const form = byId("search-form");
let offered = null; // The fields of a job's request that the form has no control for.
let dimension = 0;

const isBox = () => form.elements.shape.value === "box";

/** Offer to search a `MeasurementUpload`; with null, there is nothing to search. */
export function offerSearch(upload) {
  offered = upload && { measurement: upload.measurement };
  byId("search-fields").disabled = !upload;
  byId("search-problem").replaceChildren();
  if (!upload) return;
  const { measurement, region } = upload;
  const previous = dimension;
  dimension = receiversOf(measurement)[0].length;
  if (dimension !== previous) {
    for (const id of ["center", "lower", "upper", "points"]) byId(id).value = "";
  }
  byId("center").placeholder = Array(dimension).fill(0).join(", ");
  byId("lower").placeholder = byId("upper").placeholder = [..."xyz".slice(0, dimension)].join(", ");
  byId("points").placeholder = POINTS_PER_AXIS[dimension];
  prefill("radius", region?.radius);
  for (const id of ["center", "lower", "upper"]) prefill(id, region?.[id]?.join(", "));
  if (region) form.elements.shape.value = region.lower ? "box" : "ball";
  else if (!byId("lower").value) form.elements.shape.value = "ball";
  byId("ball-name").textContent = dimension === 2 ? "Disc" : "Ball";
  const unit = { m: "metres", cm: "centimetres", mm: "millimetres" }[unitOf(measurement)];
  byId("region-unit").textContent = unit ?? "the measurement’s unit of length";
  revealSettings();
  validate();
  const size = byId(isBox() ? "lower" : "radius");
  (size.value ? byId("locate") : size).focus();
}

/** Offer a stored job's request, as it was, for another region. */
export function offerAgain(request) {
  const { measurement, region, method, scatterer_count: count, grid, label, ...others } = request;
  byId("center").value = "";
  offerSearch({ measurement, region });
  Object.assign(offered, others);
  byId("method").value = method ?? "auto";
  byId("count").value = count ?? "";
  const points = grid?.points_per_axis;
  byId("points").value = points === POINTS_PER_AXIS[dimension] ? "" : (points ?? "");
  suggestLabel(label ?? "");
  revealSettings();
  byId(isBox() ? "lower" : "radius").focus();
}

export function suggestLabel(label) {
  byId("label").value = Array.from(label).slice(0, 200).join("");
}

// Settings that are left from the last search must not act unseen.
function revealSettings() {
  if (byId("count").value || byId("method").value !== "auto") byId("more-options").open = true;
}

// What the user typed serves the next file too; what came from a file goes with it.
function prefill(id, value) {
  const input = byId(id);
  if (value == null && input.value !== input.dataset.prefilled) return;
  input.value = input.dataset.prefilled = value ?? "";
}

function region() {
  const vector = (id) => (byId(id).value.trim() ? parseVector(byId(id).value) : null);
  if (isBox()) return { lower: vector("lower"), upper: vector("upper") };
  return { radius: parseNumber(byId("radius").value), center: vector("center") };
}

function validate() {
  // A disabled field is not validated.
  byId("ball-fields").hidden = byId("ball-fields").disabled = isBox();
  byId("box-fields").hidden = byId("box-fields").disabled = !isBox();
  const { radius, ...points } = region();
  const isLength = radius > 0 && Number.isFinite(radius);
  byId("radius").setCustomValidity(isLength ? "" : "Give a number above zero.");
  for (const [id, point] of Object.entries(points)) {
    const isPoint = !point || (point.length === dimension && point.every(Number.isFinite));
    byId(id).setCustomValidity(isPoint ? "" : `Give ${dimension} numbers, separated by spaces.`);
  }
  if (points.upper?.some((high, axis) => high < points.lower?.[axis])) {
    byId("upper").setCustomValidity("No coordinate may be below that of the lower corner.");
  }
}

function jobRequest() {
  const searched = region();
  // A plane in 3-D costs no more than a 2-D picture, and deserves as many points.
  const free =
    searched.lower?.filter((low, axis) => low < searched.upper[axis]).length ?? dimension;
  const points = byId("points").valueAsNumber || POINTS_PER_AXIS[Math.max(free, 2)];
  return {
    ...offered,
    region: searched,
    method: byId("method").value,
    scatterer_count: byId("count").value ? byId("count").valueAsNumber : null,
    grid: { points_per_axis: points, indicators: INDICATORS },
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
      const submitted = offered;
      const job = await post("v1/jobs", jobRequest());
      if (submitted === offered) onSubmitted(job); // Or else another file has come meanwhile.
    });
  });
}
