// Step 1: files or an example, read by the service into a measurement.

import { antennaFiles, askForAntennas, rememberAntennas, resetAntennas } from "./antenna-table.js";
import { byId, element, notice } from "./dom.js";
import { EXAMPLES } from "./examples.js";
import { folderLoader } from "./folders.js";
import { closeJob } from "./job-list.js";
import {
  askFor,
  buildReadOptions,
  readOptions,
  rememberAnswers,
  resetReadOptions,
} from "./read-options.js";
import { offerAgain, offerSearch, suggestLabel } from "./search-form.js";
import { request } from "./service.js";
import { receiversOf } from "./survey.js";
import { counted, jobName, sentence, significant } from "./text.js";
import { kindOf } from "./verdict.js";

let source = null; // {name, load}, where `load` gives the files.
let newestReading = 0;

function choose(name, load, isExample = false) {
  source = { name, load };
  resetReadOptions();
  resetAntennas();
  suggestLabel(name);
  byId("read-form").hidden = isExample;
  read();
}

/** Take a stored job's measurement, to search it again. */
export function chooseJob(job, submitted) {
  newestReading++;
  byId("read-form").hidden = true;
  const name = `From the job “${jobName(job)}”`;
  byId("reading").replaceChildren(notice("info", describe(submitted.measurement), name));
  offerAgain(submitted);
}

function chooseFiles(files, load) {
  if (files.length === 0) return;
  const others = files.length > 1 ? ` and ${counted(files.length - 1, "other file")}` : "";
  choose(files[0].name + others, load ?? (() => files));
}

async function read() {
  const reading = ++newestReading;
  const { name, load } = source;
  const show = (...notices) => byId("reading").replaceChildren(...notices);
  offerSearch(null);
  closeJob(); // Its result would be taken for this file's.
  show(notice("info", "Reading…", name));
  let files = [];
  try {
    files = await load();
    const query = readOptions();
    const body = new FormData();
    for (const file of [...files, ...antennaFiles()]) {
      body.append("file", await inMemory(file), file.name);
    }
    const upload = await request(`v1/measurements?${query}`, { method: "POST", body });
    if (reading !== newestReading) return;
    const warnings = upload.warnings.map((warning) => notice(kindOf(warning), warning.message));
    const facts = [describe(upload.measurement), upload.summary && sentence(upload.summary)];
    show(notice("info", facts.filter(Boolean).join("\n"), name), ...warnings);
    rememberAnswers();
    rememberAntennas();
    byId("read-again").hidden = true;
    offerSearch(upload);
  } catch (problem) {
    if (reading !== newestReading) return;
    const isQuestion = [askFor(problem), askForAntennas(files)].includes(true);
    show(notice(isQuestion ? "warning" : "problem", withoutRepetition(problem, name), name));
    byId("read-again").hidden = false;
  }
}

// The notice is headed by the file's name, the form lists what the file holds, and the command
// line's flags are of no use here.
function withoutRepetition({ message, mappingNames }, name) {
  if (mappingNames) [message] = message.split("\nThe file holds:");
  const cause = message.startsWith(`${name}: `) ? message.slice(name.length + 2) : message;
  const plain = cause
    .replace(/ \(--[a-z-]+\)|=(\.\.\.|TITLE)/g, "")
    .replaceAll("--map ", "the meaning ");
  return sentence(plain);
}

// Left to `fetch`, a file that has changed would look like a service that is down.
async function inMemory(file) {
  try {
    return new Blob([await file.arrayBuffer()]);
  } catch {
    throw new Error(`${file.name} has changed or cannot be read. Choose it again.`);
  }
}

function describe(measurement) {
  const receivers = receiversOf(measurement);
  const facts = [
    `${receivers[0].length}-D`,
    counted(receivers.length, measurement.backscatter ? "backscatter channel" : "channel"),
    measurement.traces ? describeTraces(measurement.traces) : describeSweep(measurement),
    measurement.wave_speed && `wave speed ${significant(measurement.wave_speed, 4)}`,
    measurement.time_convention,
  ];
  return facts.filter(Boolean).join(", ");
}

const describeTraces = ({ values }) => `traces of ${values.shape?.[1] ?? values[0].length} samples`;

function describeSweep({ frequencies_hz: hertz, wavenumbers }) {
  const sweep = (hertz ?? wavenumbers).toSorted((a, b) => a - b);
  const units = [
    [1e9, "GHz"],
    [1e6, "MHz"],
    [1e3, "kHz"],
  ];
  const [scale, unit] = hertz
    ? (units.find(([size]) => sweep.at(-1) >= size) ?? [1, "Hz"])
    : [1, ""];
  const range = `${significant(sweep[0] / scale)} to ${significant(sweep.at(-1) / scale)} ${unit}`;
  return `${sweep.length} ${hertz ? "frequencies" : "wavenumbers"} from ${range.trim()}`;
}

function exampleButton({ name, note, load }) {
  const files = async () => [new File([await load()], "example.json")];
  const onclick = () => choose(`${name} (${note})`, files, true);
  return element("button", { type: "button", onclick }, name, element("small", {}, note));
}

function acceptDrops() {
  const hasFiles = (event) => event.dataTransfer.types.includes("Files");
  // The whole window, since a file that missed the target would replace the page.
  addEventListener("dragover", (event) => {
    if (!hasFiles(event)) return;
    event.preventDefault();
    byId("drop").classList.add("over");
  });
  addEventListener("dragleave", () => byId("drop").classList.remove("over"));
  addEventListener("drop", (event) => {
    if (!hasFiles(event)) return;
    event.preventDefault();
    byId("drop").classList.remove("over");
    chooseFiles([...event.dataTransfer.files], folderLoader(event.dataTransfer));
  });
}

export function startMeasurementForm(optionSchemas) {
  buildReadOptions(optionSchemas);
  byId("examples").append(...EXAMPLES.map(exampleButton));
  acceptDrops();
  const takeChosen = () => {
    chooseFiles([...byId("files").files]);
    byId("files").value = ""; // So that the same file can be chosen again once it is mended.
  };
  byId("files").addEventListener("change", takeChosen);
  takeChosen(); // The user may have been quicker than the service.
  byId("read-form").addEventListener("input", () => {
    newestReading++;
    offerSearch(null); // The measurement no longer matches the options that are shown.
    byId("read-again").hidden = false;
  });
  byId("read-form").addEventListener("submit", (event) => {
    event.preventDefault();
    read();
  });
}
