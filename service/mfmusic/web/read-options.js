// Controls for the options of `POST /v1/measurements`, made from the service's own schema.

import { byId, element } from "./dom.js";
import { mappedPairs, offerMapping, rememberMapping, resetMapping } from "./mapping.js";
import { recall, remember } from "./memory.js";
import { parseNumber, parseVector, titleOf } from "./text.js";

const MEDIUM = ["wave_speed", "permittivity", "layers"];
const TAKE_RANGES = ["wave_speed", "permittivity", "start_time_s"];
// The service takes these as a range in the option that they stand for, which needs no second field.
const SECOND_FORMS = { wave_speed_range: "wave_speed", start_time_range_s: "start_time_s" };
const TITLES = {
  band_hz: "Band (Hz)",
  sample_rate_hz: "Sample rate (Hz)",
  start_time_s: "Start time (s)",
};
const HINTS = {
  mapping: "A line each, as name=source: frequency_hz=Column 1, for example.",
  wave_speed:
    "Lengths a second: a number, a range such as 8e7..1.6e8 to find it in, or a material.",
  permittivity: "For radar, in place of the speed: a number, or a range such as 4..9.",
  layers:
    "A line for each medium beyond the first: its speed or material, then @ and the depth at which it begins, as in steel@0.02. Without a depth, that is found.",
};
const options = new Map(); // name -> {field, control, type, title}

export function buildReadOptions(schemas, materials) {
  for (const [name, schema] of Object.entries(schemas)) {
    if (name in SECOND_FORMS) continue;
    const { type, enum: choices } = schema.anyOf?.[0] ?? schema;
    const title = TITLES[name] ?? titleOf(name);
    const kind = name === "layers" ? "object" : type; // Both take a line an entry.
    const control = Object.assign(controlFor(kind, choices), { name, id: `option-${name}` });
    const hint = HINTS[name] ?? (schema.description ?? "").replace("[d]", "x y, or x y z");
    const label = element("label", { htmlFor: control.id }, title);
    const field = element(
      "div",
      { className: "field" },
      label,
      control,
      element("small", {}, hint),
    );
    if (name === "wave_speed") materialsFor(control, materials);
    options.set(name, { field, control, type: kind, title });
  }
  keepApart(options.get("wave_speed").control, options.get("permittivity").control);
}

function controlFor(type, choices) {
  if (type === "object") return element("textarea", { rows: 2, spellcheck: false });
  const entries = type === "boolean" ? [["Yes", "true"]] : choices?.map((value) => [value, value]);
  if (!entries) return element("input", { autocomplete: "off", placeholder: "not given" });
  const items = [["not given", ""], ...entries].map((entry) => new Option(...entry));
  return element("select", {}, ...items);
}

function materialsFor(control, materials) {
  const items = materials.map((name) => new Option(name));
  const select = element("select", { id: "material" }, new Option("material", ""), ...items);
  select.setAttribute("aria-label", "Material");
  select.addEventListener("input", () => {
    control.value = select.value;
    control.dispatchEvent(new Event("input"));
  });
  control.addEventListener("input", () => {
    select.value = materials.includes(control.value) ? control.value : "";
  });
  const pair = element("div", { className: "fields pairs" });
  control.replaceWith(pair);
  pair.append(control, select);
}

// The speed is given once, so the one that is typed replaces the other.
function keepApart(first, second) {
  first.addEventListener("input", () => (second.value = ""));
  second.addEventListener("input", () => (first.value = byId("material").value = ""));
}

/** An answer about one file is no answer about the next: a wrong one could mirror its scene. */
export function resetReadOptions() {
  for (const [name, { field, control }] of options) {
    control.value = "";
    byId(MEDIUM.includes(name) ? "medium-options" : "other-options").append(field);
  }
  byId("material").value = "";
  resetMapping();
  byId("read-again").hidden = byId("recalled").hidden = true;
}

/**
 * Bring out the controls that a refusal names, and say whether there are any.
 * Earlier answers are filled in, and count only once the user has read the file with them.
 */
export function askFor(problem) {
  const fields = problem.fields ?? [];
  const names = fields.map((field) =>
    field
      .split(".")
      .map((part) => SECOND_FORMS[part] ?? part)
      .find((part) => options.has(part)),
  );
  if (names.includes("wave_speed")) names.push("permittivity");
  // Either of these two says where the wave comes from.
  if (names.includes("backscatter")) names.push("incident_direction");
  if (names.includes("incident_direction")) names.push("backscatter");
  let isRecalled = offerMapping(problem);
  const asked = [...new Set(names)]
    .filter((name) => name && (name !== "mapping" || byId("mapping").hidden))
    .map((name) => options.get(name));
  for (const { field, control } of asked) {
    if (field.parentElement === byId("asked-options")) continue;
    byId("asked-options").append(field);
    if (control.value) continue;
    control.value = recall(control.name);
    isRecalled ||= Boolean(control.value);
  }
  byId("recalled").hidden = !isRecalled;
  asked[0]?.control.focus({ preventScroll: true });
  return names.some(Boolean);
}

/** Once a file has been read with them. */
export function rememberAnswers() {
  for (const [name, { field, control }] of options) {
    const wasAsked = field.parentElement === byId("asked-options");
    if (wasAsked || control.value) remember(name, control.value);
  }
  rememberMapping();
  byId("recalled").hidden = true;
}

export function readOptions() {
  const query = new URLSearchParams(mappedPairs().map((pair) => ["mapping", pair]));
  for (const [name, { control, type, title }] of options) {
    const text = control.value.trim();
    if (!text) continue;
    if (TAKE_RANGES.includes(name)) {
      const ends = text.split("..").map(parseNumber);
      query.set(name, ends.every(Number.isFinite) ? ends.join("..") : text);
      continue;
    }
    if (type !== "array" && type !== "number") {
      for (const line of text.split("\n")) query.append(name, line.trim());
      continue;
    }
    const numbers = type === "array" ? parseVector(text) : [parseNumber(text)];
    if (!numbers.every(Number.isFinite)) throw new Error(`${title}: “${text}” is not numeric.`);
    query.set(name, numbers.join(","));
  }
  return query;
}

/** The service's `message`, with the titles of the fields in place of its flags and options. */
export const inFieldTitles = (message) =>
  message.replace(/(?<=^|\s)(?:--[a-z-]+|[a-z]+(?:_[a-z]+)+)(?![\w=-]|\.\w)/g, (name) => {
    const option = options.get(name.replace(/^--/, "").replaceAll("-", "_"));
    return option ? `“${option.title}”` : name;
  });
