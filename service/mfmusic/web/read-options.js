// Controls for the options of `POST /v1/measurements`, made from the service's own schema.

import { byId, element } from "./dom.js";
import { parseNumber, parseVector, titleOf } from "./text.js";

const options = new Map(); // name -> {field, control, type}

export function buildReadOptions(schemas) {
  for (const [name, schema] of Object.entries(schemas)) {
    const { type, enum: choices } = schema.anyOf?.[0] ?? schema;
    const control = controlFor(type, choices);
    control.name = name;
    const hint = element("small", {}, (schema.description ?? "").replace("[d]", "x y, or x y z"));
    const field = element("label", { className: "field" }, titleOf(name), control, hint);
    options.set(name, { field, control, type });
  }
}

function controlFor(type, choices) {
  const entries = type === "boolean" ? [["Yes", "true"]] : choices?.map((value) => [value, value]);
  if (!entries) return element("input", { autocomplete: "off", placeholder: "not given" });
  const items = [["not given", ""], ...entries].map((entry) => new Option(...entry));
  return element("select", {}, ...items);
}

/** An answer about one file is no answer about the next: a wrong one could mirror its scene. */
export function resetReadOptions() {
  for (const { field, control } of options.values()) {
    control.value = "";
    byId("other-options").append(field);
  }
  byId("read-again").hidden = true;
}

/** Bring out the controls that a refusal names, and say whether there are any. */
export function askFor(fields) {
  const names = fields.map((field) => field.split(".").find((part) => options.has(part)));
  // Either of these two says where the wave comes from.
  if (names.includes("backscatter")) names.push("incident_direction");
  if (names.includes("incident_direction")) names.push("backscatter");
  const asked = [...new Set(names)].map((name) => options.get(name)).filter(Boolean);
  byId("asked-options").append(...asked.map(({ field }) => field));
  asked[0]?.control.focus();
  return asked.length > 0;
}

export function readOptions() {
  const query = new URLSearchParams();
  for (const [name, { control, type }] of options) {
    const text = control.value.trim();
    if (!text) continue;
    if (type !== "array" && type !== "number") {
      query.set(name, text);
      continue;
    }
    const numbers = type === "array" ? parseVector(text) : [parseNumber(text)];
    if (!numbers.every(Number.isFinite))
      throw new Error(`${titleOf(name)}: “${text}” is not numeric.`);
    query.set(name, numbers.join(","));
  }
  return query;
}
