// Step 1: files or an example, read by the service into a measurement.

import { antennaFiles, askForAntennas, rememberAntennas, resetAntennas } from "./antenna-table.js";
import { byId, element, notice } from "./dom.js";
import { EXAMPLES } from "./examples.js";
import { folderLoader } from "./folders.js";
import { closeJob } from "./job-list.js";
import { showPreview } from "./preview.js";
import {
  askFor,
  buildReadOptions,
  inFieldTitles,
  readOptions,
  rememberAnswers,
  resetReadOptions,
} from "./read-options.js";
import { offerAgain, offerSearch, suggestLabel } from "./search-form.js";
import { request } from "./service.js";
import { receiversOf } from "./survey.js";
import { counted, HERTZ, jobName, scaleFor, sentence, significant } from "./text.js";
import { kindOf } from "./verdict.js";

let source = null; // {name, load}, where `load` gives the files.
let newestReading = 0;
let newestPreview = null; // Unlike a reading, it outlasts the typing of an answer.

function choose(name, load) {
  source = { name, load };
  resetReadOptions();
  resetAntennas();
  suggestLabel(name);
  byId("read-form").hidden = false;
  showPreview(null);
  read();
}

/** Take a stored job's measurement, to search it again. */
export function chooseJob(job, submitted) {
  newestReading++;
  newestPreview = null;
  byId("read-form").hidden = true;
  const name = `From the job “${jobName(job)}”`;
  byId("reading").replaceChildren(notice("info", describe(submitted.measurement), name));
  offerAgain(job, submitted);
  showPreview({ measurement: submitted.measurement, warnings: [] }, name);
}

function chooseFiles(files, load) {
  if (files.length === 0) return;
  const others = files.length > 1 ? ` and ${counted(files.length - 1, "other file")}` : "";
  choose(files[0].name + others, load ?? (() => files));
}

async function read() {
  const reading = ++newestReading;
  newestPreview = null;
  const { name, load } = source;
  const show = (...notices) => byId("reading").replaceChildren(...notices);
  offerSearch(null);
  closeJob(); // Its result would be taken for this file's.
  show(notice("info", "Reading…", name));
  let files = [];
  try {
    files = await load();
    const upload = await send("v1/measurements", files);
    if (reading !== newestReading) return;
    const doubts = upload.warnings.filter((warning) => kindOf(warning) === "warning");
    const warnings = doubts.map(({ message }) => notice("warning", inFieldTitles(message)));
    show(notice("info", describe(upload.measurement), name), ...warnings);
    rememberAnswers();
    rememberAntennas();
    byId("read-again").hidden = true;
    offerSearch(upload);
    showPreview(upload, name);
  } catch (problem) {
    if (reading !== newestReading) return;
    const isQuestion = [askFor(problem), askForAntennas(files)].includes(true);
    show(notice(isQuestion ? "warning" : "problem", withoutRepetition(problem, name), name));
    byId("read-again").hidden = false;
    if (isQuestion) await previewUnanswered(files, name);
    else showPreview(null);
  }
}

async function send(route, files) {
  const query = readOptions();
  const body = new FormData();
  for (const file of [...files, ...antennaFiles()]) {
    body.append("file", await inMemory(file), file.name);
  }
  return request(`${route}?${query}`, { method: "POST", body });
}

async function previewUnanswered(files, name) {
  const shown = (newestPreview = {});
  const upload = await send("page/previews", files).catch(() => null); // The questions stand anyway.
  if (shown === newestPreview) showPreview(upload, name);
}

// The notice is headed by the file's name, the form lists what the file holds, and the command
// line's flags are of no use here.
function withoutRepetition({ message, mappingNames }, name) {
  if (mappingNames) [message] = message.split("\nThe file holds:");
  const cause = message.startsWith(`${name}: `) ? message.slice(name.length + 2) : message;
  const plain = cause
    .replace(/ \(--[a-z-]+\)|=(\.\.\.|TITLE)/g, "")
    .replaceAll("--map ", "the meaning ");
  return sentence(inFieldTitles(plain));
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
    speedOf(measurement) && `wave speed ${speedOf(measurement)}`,
    ...(measurement.layers ?? []).map(describeLayer),
    measurement.time_convention,
  ];
  return facts.filter(Boolean).join(", ");
}

const speedOf = ({ wave_speed: speed, wave_speed_range: range }) =>
  range ? range.map((end) => significant(end)).join(" to ") : speed && significant(speed, 4);

const describeLayer = (layer) =>
  `then ${speedOf(layer)} from ${layer.depth == null ? "a depth to be found" : `depth ${significant(layer.depth, 4)}`}`;

const describeTraces = ({ values }) =>
  `traces of ${values.shape?.[1] ?? (values.real ?? values)[0].length} samples`;

function describeSweep({ frequencies_hz: hertz, wavenumbers }) {
  const sweep = (hertz ?? wavenumbers).toSorted((a, b) => a - b);
  const [scale, unit] = hertz ? scaleFor(sweep.at(-1), HERTZ) : [1, ""];
  const range = `${significant(sweep[0] / scale)} to ${significant(sweep.at(-1) / scale)} ${unit}`;
  return `${sweep.length} ${hertz ? "frequencies" : "wavenumbers"} from ${range.trim()}`;
}

function exampleButton({ name, note, load }) {
  const files = async () => [new File([await load()], "example.json")];
  const onclick = () => choose(`${name} (${note})`, files);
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

export function startMeasurementForm(optionSchemas, materials) {
  buildReadOptions(optionSchemas, materials);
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
