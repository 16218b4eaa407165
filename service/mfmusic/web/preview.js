// The first picture: a file's samples as soon as it is read, and what the file said of them.

import { byId, element, notice } from "./dom.js";
import { onRedrawNeeded, prepare } from "./plot/canvas.js";
import { clipLevelOf, drawRawSamples } from "./plot/raw-samples.js";
import { Viewport } from "./plot/viewport.js";
import { inFieldTitles } from "./read-options.js";
import { chosenRows, lessTheirMean, samplesOf, withGain } from "./samples.js";
import { chooseBox, chosenBox, onRegionChange } from "./search-form.js";
import { sampleAt, sectionOf } from "./section.js";
import { suitedUnit, unitOf, withUnit } from "./survey.js";
import { HERTZ, scaleFor, SECONDS, sentence } from "./text.js";

const MOST_CHANNELS_UNSTRETCHED = 250;
const canvas = byId("raw");
const viewport = new Viewport(canvas, byId("raw-view"), redraw, takeBox);
let read = null; // {measurement, samples, section, missing}
let plot = null;

/** Show a `MeasurementUpload`, or nothing. The options that it lists as `missing` were made up. */
export function showPreview(upload, name) {
  read = plot = null;
  byId("preview").hidden = !upload;
  if (!upload) return;
  const { measurement, summary, warnings, missing = [] } = upload;
  const isComplete = missing.length === 0;
  const section = isComplete ? sectionOf(measurement) : null;
  read = { measurement, samples: samplesOf(measurement), section, missing };
  byId("preview-title").textContent = name;
  const notes = isComplete ? warnings.filter(({ severity }) => severity === "note") : [];
  byId("file-facts").replaceChildren(
    ...(summary ? [element("p", {}, sentence(summary))] : []),
    ...notes.map(({ message }) => notice("info", inFieldTitles(message))),
  );
  byId("all-channels").checked = false;
  byId("all-channels").parentElement.hidden = !(section?.rows.length < read.samples.channels);
  layOut();
}

function layOut() {
  const { measurement, missing } = read;
  const section = byId("all-channels").checked ? null : read.section;
  const { instants, order, label } = verticalAxis(measurement, read.samples.length, missing);
  const rows = section?.rows ?? [...Array(read.samples.channels).keys()];
  const whole = chosenRows(read.samples, rows, Boolean(measurement.traces));
  if (order) whole.values = whole.values.map((_, at, values) => values[inOrder(at, order)]);
  plot = { whole, section, instants, places: section?.places ?? rows };
  plot.labels = [{ title: "channel, from 0", isWhole: true }, label];
  if (section) addLengths(section, unitOf(measurement));
  const stretch = Math.max(1, rows.length / MOST_CHANNELS_UNSTRETCHED);
  byId("raw-caption").textContent = captionOf(section);
  changeContrast();
  viewport.open({ takesBox: Boolean(section), stretch });
}

const inOrder = (at, order) => at - (at % order.length) + order[at % order.length];

function verticalAxis({ traces, frequencies_hz: hertz, wavenumbers }, length, missing) {
  const counts = [...Array(length).keys()];
  if (missing.includes("sample_rate_hz")) {
    return { instants: counts, label: { title: "sample, from 0", isWhole: true } };
  }
  if (traces) {
    const start = traces.start_time_range_s ? 0 : (traces.start_time_s ?? 0);
    const instants = counts.map((count) => start + count / traces.sample_rate_hz);
    const [size, unit] = scaleFor(instants.at(-1) - start, SECONDS);
    const name = traces.start_time_range_s ? "time from the first sample" : "time";
    return { instants, label: { title: withUnit(name, unit), factor: 1 / size } };
  }
  const sweep = hertz ?? wavenumbers;
  const order = counts.sort((a, b) => sweep[a] - sweep[b]);
  const [size, unit] = hertz ? scaleFor(sweep[order.at(-1)], HERTZ) : [1, null];
  const title = withUnit(hertz ? "frequency" : "wavenumber", unit);
  return { instants: order.map((at) => sweep[at]), order, label: { title, factor: 1 / size } };
}

function addLengths({ places, likely, isExact }, ownUnit) {
  const { length } = read.samples;
  const longest = Math.max(places.at(-1) - places[0], likely(length) - likely(0));
  const { unit, factor } = suitedUnit(longest, ownUnit);
  plot.labels[0] = { title: withUnit("x", unit), factor };
  plot.depths = {
    title: withUnit(isExact ? "depth" : "rough depth", unit),
    factor,
    depthAt: (instant) => likely(sampleOf(instant)),
    instantAt: (depth) => instantOf(sampleAt(likely, depth, length)),
  };
}

const rate = () => read.measurement.traces.sample_rate_hz;
const sampleOf = (instant) => (instant - plot.instants[0]) * rate();
const instantOf = (sample) => plot.instants[0] + sample / rate();

function captionOf(section) {
  const { measurement, samples, missing } = read;
  let columns = "Each column is the real part of one channel’s sweep.";
  if (measurement.traces)
    columns = "Each column is one trace, in which a small body draws a hyperbola.";
  if (section?.rows.length < samples.channels) {
    columns += ` Shown are the ${section.rows.length} whose emitter and receiver are closest.`;
  }
  const sentences = [
    columns,
    measurement.background && "The background is subtracted.",
    section && "Drag a box to search only there.",
    section && !section.isExact && "It takes in every depth that its times may stand for.",
    missing.length > 0 && "Answer the questions about this file to search it.",
  ];
  return sentences.filter(Boolean).join(" ");
}

function changeContrast() {
  plot.samples = byId("less-mean").checked ? lessTheirMean(plot.whole) : plot.whole;
  if (byId("gain").checked) plot.samples = withGain(plot.samples);
  plot.level = clipLevelOf(plot.samples);
}

function takeBox([[left, right], [early, late]]) {
  const { line, shallowest, deepest } = plot.section;
  const corner = (x, depth) => line.with(0, x).with(-1, depth);
  const [top, bottom] = [shallowest(sampleOf(early)), deepest(sampleOf(late))];
  if (top < bottom) chooseBox(corner(left, top), corner(right, bottom));
}

function redraw() {
  if (!plot || !canvas.clientWidth) return;
  const chosen = plot.section && chosenBox();
  const corner = (point, law) => [
    point[0],
    instantOf(sampleAt(law, point.at(-1), read.samples.length)),
  ];
  plot.box = chosen && [
    corner(chosen.lower, plot.section.shallowest),
    corner(chosen.upper, plot.section.deepest),
  ];
  drawRawSamples(prepare(canvas), plot, viewport);
}

byId("all-channels").addEventListener("change", layOut);
byId("contrast").addEventListener("change", () => {
  changeContrast();
  redraw();
});
byId("raw-reset").addEventListener("click", () => viewport.reset());
onRegionChange(redraw);
onRedrawNeeded(canvas, redraw);
