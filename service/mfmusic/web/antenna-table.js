// A multi-port Touchstone file does not say where its antennas are, so they can be typed in.

import { byId } from "./dom.js";
import { recall, remember } from "./memory.js";
import { parseVector } from "./text.js";

const MULTIPORT = /\.(s([2-9]|[1-9]\d+)p|ts)$/i;
const table = byId("antenna-table");
const field = byId("antenna-field");

export function resetAntennas() {
  table.value = "";
  field.hidden = true;
}

/** Ask for the antennas if the refused `files` need them, and say whether they do. */
export function askForAntennas(files) {
  if (files.length !== 1 || !MULTIPORT.test(files[0].name)) return false;
  if (field.hidden) {
    table.value = recall("antennas");
    if (table.value) byId("recalled").hidden = false;
  }
  field.hidden = false;
  return true;
}

/** What was typed, as the file that the service takes beside the measurement. */
export function antennaFiles() {
  const text = table.value.trim();
  if (!text) return [];
  if (!/^\d/.test(text)) return [new File([text], "antennas.csv")]; // It has titles of its own.
  const rows = text.split(/\s*\n\s*/).map(parseVector);
  if (!rows.flat().every(Number.isFinite)) throw new Error("Antennas: give numbers alone.");
  const lines = [["port", "x", "y", "z"].slice(0, rows[0].length), ...rows];
  return [new File([lines.join("\n")], "antennas.csv")];
}

export function rememberAntennas() {
  if (!field.hidden) remember("antennas", table.value);
}
