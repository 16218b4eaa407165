// Controls for the options of `POST /v1/measurements`, made from the service's own schema.

import { byId, element } from "./dom.js";
import { mappedPairs, offerMapping, rememberMapping, resetMapping } from "./mapping.js";
import { recall, remember } from "./memory.js";
import { parseNumber, parseVector, titleOf } from "./text.js";

const WAVE_SPEEDS = { Light: 299792458, Air: 343, Water: 1480 }; // Metres a second.
const TITLES = {
  band_hz: "Band (Hz)",
  sample_rate_hz: "Sample rate (Hz)",
  start_time_s: "Start time (s)",
};
const HINTS = { mapping: "A line each, as name=source: frequency_hz=Column 1, for example." };
const options = new Map(); // name -> {field, control, type, title}

export function buildReadOptions(schemas) {
  for (const [name, schema] of Object.entries(schemas)) {
    const { type, enum: choices } = schema.anyOf?.[0] ?? schema;
    const title = TITLES[name] ?? titleOf(name);
    const control = Object.assign(controlFor(type, choices), { name, id: `option-${name}` });
    const hint = HINTS[name] ?? (schema.description ?? "").replace("[d]", "x y, or x y z");
    const label = element("label", { htmlFor: control.id }, title);
    const field = element(
      "div",
      { className: "field" },
      label,
      control,
      element("small", {}, hint),
    );
    if (name === "wave_speed") control.after(presetsFor(control));
    options.set(name, { field, control, type, title });
  }
}

function controlFor(type, choices) {
  if (type === "object") return element("textarea", { rows: 2, spellcheck: false });
  const entries = type === "boolean" ? [["Yes", "true"]] : choices?.map((value) => [value, value]);
  if (!entries) return element("input", { autocomplete: "off", placeholder: "not given" });
  const items = [["not given", ""], ...entries].map((entry) => new Option(...entry));
  return element("select", {}, ...items);
}

function presetsFor(control) {
  const buttons = Object.entries(WAVE_SPEEDS).map(([medium, speed]) => {
    const onclick = () => {
      control.value = speed;
      control.dispatchEvent(new Event("input", { bubbles: true }));
    };
    return element("button", { type: "button", title: `${speed} m/s`, onclick }, medium);
  });
  return element("div", { className: "presets" }, ...buttons);
}

/** An answer about one file is no answer about the next: a wrong one could mirror its scene. */
export function resetReadOptions() {
  for (const { field, control } of options.values()) {
    control.value = "";
    byId("other-options").append(field);
  }
  resetMapping();
  byId("read-again").hidden = byId("recalled").hidden = true;
}

/**
 * Bring out the controls that a refusal names, and say whether there are any.
 * Earlier answers are filled in, and count only once the user has read the file with them.
 */
export function askFor(problem) {
  const fields = problem.fields ?? [];
  const names = fields.map((field) => field.split(".").find((part) => options.has(part)));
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
