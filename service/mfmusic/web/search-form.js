// Step 2: where and how to search, and the submission of the job.

import { attempt, byId } from "./dom.js";
import { post } from "./service.js";
import { sectionOf } from "./section.js";
import { receiversOf, unitOf } from "./survey.js";
import { decimalsFor, parseNumber, parseVector } from "./text.js";

const POINTS_PER_AXIS = { 2: 301, 3: 81 };
const INDICATORS = ["I1", "I2", "backprojection"];
const REGION_FIELDS = ["radius", "center", "lower", "upper"];
const form = byId("search-form");
let offered = null; // The fields of a job's request that the form has no control for.
let offeredJobId = null; // Of the last job with that measurement.
let dimension = 0;

const isBox = () => form.elements.shape.value === "box";

/** Offer to search a `MeasurementUpload`; with null, there is nothing to search. */
export function offerSearch(upload) {
  offered = upload && { measurement: upload.measurement };
  offeredJobId = null;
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
  else if (!byId("lower").value) {
    form.elements.shape.value = sectionOf(measurement) && !byId("radius").value ? "box" : "ball";
  }
  byId("ball-name").textContent = dimension === 2 ? "Disc" : "Ball";
  const unit = { m: "metres", cm: "centimetres", mm: "millimetres" }[unitOf(measurement)];
  byId("region-unit").textContent = unit ?? "the measurement’s unit of length";
  revealSettings();
  validate();
  byId("locate").focus({ preventScroll: true });
}

export const isOffered = (job) => job.id === offeredJobId;

/** Take a box that was dragged. It belongs to this measurement, and does not serve the next. */
export function chooseBox(lower, upper) {
  const rounded = (x, axis) =>
    upper[axis] > lower[axis] ? Number(x.toFixed(decimalsFor(upper[axis] - lower[axis], 3))) : x;
  prefill("lower", lower.map(rounded).join(", "));
  prefill("upper", upper.map(rounded).join(", "));
  form.elements.shape.value = "box";
  validate();
}

/** {lower, upper}, if the form holds a whole box. */
export function chosenBox() {
  const isWhole = ["lower", "upper"].every((id) => byId(id).validity.valid);
  return offered && isBox() && isWhole ? region() : null;
}

export const onRegionChange = (listener) => form.addEventListener("regionchange", listener);

/** Offer a stored job's request, as it was, for another region. */
export function offerAgain(job, request) {
  const { measurement, region, method, scatterer_count: count, grid, label, ...others } = request;
  for (const id of REGION_FIELDS) byId(id).value = "";
  offerSearch({ measurement, region });
  offeredJobId = job.id;
  Object.assign(offered, others);
  byId("method").value = method ?? "auto";
  byId("count").value = count ?? "";
  const points = grid?.points_per_axis;
  byId("points").value = points === POINTS_PER_AXIS[dimension] ? "" : (points ?? "");
  suggestLabel(label ?? "");
  revealSettings();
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

/** The fields of the chosen shape, or null while all of them are empty. */
function region() {
  const typed = (id, parse) => (byId(id).value.trim() ? parse(byId(id).value) : null);
  const fields = isBox()
    ? { lower: typed("lower", parseVector), upper: typed("upper", parseVector) }
    : { radius: typed("radius", parseNumber), center: typed("center", parseVector) };
  return Object.values(fields).every((value) => value === null) ? null : fields;
}

function validate() {
  byId("ball-fields").hidden = isBox();
  byId("box-fields").hidden = !isBox();
  const given = region();
  for (const id of REGION_FIELDS) {
    byId(id).setCustomValidity(given && id in given ? faultOf(id, given) : "");
  }
  byId("clear-region").hidden = !given;
  form.dispatchEvent(new Event("regionchange"));
}

function faultOf(id, given) {
  const value = given[id];
  if (id === "radius")
    return value > 0 && Number.isFinite(value) ? "" : "Give a number above zero.";
  if (id === "center" && !value) return "";
  if (value?.length !== dimension || !value.every(Number.isFinite)) {
    return `Give ${dimension} numbers, separated by spaces.`;
  }
  const isReversed = id === "upper" && value.some((high, axis) => high < given.lower?.[axis]);
  return isReversed ? "No coordinate may be below that of the lower corner." : "";
}

function jobRequest() {
  const searched = region();
  // A plane in 3-D costs no more than a 2-D picture, and deserves as many points.
  const free =
    searched?.lower?.filter((low, axis) => low < searched.upper[axis]).length ?? dimension;
  const points = byId("points").valueAsNumber || POINTS_PER_AXIS[Math.max(free, 2)];
  return {
    ...offered,
    region: searched,
    method: byId("method").value,
    scatterer_count: byId("count").value ? byId("count").valueAsNumber : null,
    grid: { points_per_axis: points, indicators: INDICATORS, follow_scan: true },
    label: byId("label").value.trim() || null,
  };
}

export function startSearchForm(onSubmitted) {
  form.addEventListener("input", validate);
  byId("clear-region").addEventListener("click", () => {
    for (const id of REGION_FIELDS) byId(id).value = "";
    validate();
    byId("locate").focus();
  });
  // A browser cannot point at a field that is folded away.
  byId("more-options").addEventListener("invalid", () => (byId("more-options").open = true), true);
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    attempt(byId("locate"), byId("search-problem"), async () => {
      const submitted = offered;
      const job = await post("v1/jobs", jobRequest());
      if (submitted !== offered) return; // Another file has come meanwhile.
      offeredJobId = job.id;
      onSubmitted(job);
    });
  });
}
