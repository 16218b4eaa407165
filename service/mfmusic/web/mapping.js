// The columns or variables of a file, each with a choice of what it means.

import { byId, element } from "./dom.js";
import { recall, remember } from "./memory.js";

const choices = new Map(); // The file's own name -> its select.

export function resetMapping() {
  choices.clear();
  byId("columns").replaceChildren();
  byId("mapping").hidden = true;
}

/** Show what a refused file holds, and say whether any meaning was filled in from memory. */
export function offerMapping({ fileHolds, mappingNames, fields }) {
  if (!fileHolds || !mappingNames) return false;
  const isAsked = fields.some((field) => field.startsWith("mapping"));
  const chosen = new Map([...choices].map(([source, select]) => [source, select.value]));
  let isRecalled = false;
  choices.clear();
  const rows = Object.entries(fileHolds).map(([source, description]) => {
    const names = mappingNames.map((name) => new Option(name));
    const select = element("select", {}, new Option("automatic", ""), ...names);
    const name = chosen.get(source) ?? (isAsked ? recall(`column.${source}`) : "");
    select.value = mappingNames.includes(name) ? name : "";
    isRecalled ||= Boolean(select.value) && !chosen.has(source);
    select.setAttribute("aria-label", source);
    choices.set(source, select);
    const title = element("span", {}, source, element("small", {}, description));
    return element("label", { className: "field column" }, title, select);
  });
  byId("columns").replaceChildren(...rows);
  Object.assign(byId("mapping"), { hidden: false, open: isAsked });
  return isRecalled;
}

/** As the option `mapping` takes them. */
export const mappedPairs = () =>
  [...choices].filter(([, { value }]) => value).map(([source, { value }]) => `${value}=${source}`);

export function rememberMapping() {
  for (const [source, { value }] of choices) remember(`column.${source}`, value);
}
