// The figure of a result: which indicator it shows, at which level, and what it says of it.

import { byId } from "./dom.js";
import { gridPath, offerDownloads } from "./downloads.js";
import { EXPLANATIONS, openingIndicator } from "./indicators.js";
import { antennaKey, withAntennas } from "./plot/antennas.js";
import { onRedrawNeeded, prepare } from "./plot/canvas.js";
import { fieldOf, pointCount, valuesOfBase64, valuesOfNpy } from "./plot/field.js";
import { drawHeatMap, proportionsOf } from "./plot/heat-map.js";
import { Orbit } from "./plot/orbit.js";
import { planeKey, planesOf, withPlanes } from "./plot/planes.js";
import { openingShare, scaleOf } from "./plot/scale.js";
import { drawScene, isosurfaceOf } from "./plot/scene.js";
import { Viewport } from "./plot/viewport.js";
import { chosenBox, isOffered, onRegionChange } from "./search-form.js";
import { request } from "./service.js";
import { rulerFor } from "./survey.js";
import { percent, significant } from "./text.js";

const MOST_BYTES_UNASKED = 40e6;
const canvas = byId("plot");
const choices = [...byId("indicators").elements];
const orbit = new Orbit(canvas, redraw);
const viewport = new Viewport(canvas, byId("plot-view"), redraw, takeBox);
let shown = null; // The job and all that its picture is drawn from; see `showIndicator`.
let onBox = null;
let isDrawPending = false;

/** `whenBoxed` gets the corners of a region that is dragged on the picture. */
export function showFigure(job, survey, whenBoxed) {
  onBox = whenBoxed;
  const { indicators } = job.result;
  shown = { job, survey };
  for (const choice of choices) {
    choice.disabled = !indicators[choice.value]?.grid;
    choice.parentElement.hidden = !indicators[choice.value];
  }
  const first = openingIndicator(job.result, survey);
  for (const choice of choices) choice.checked = choice.value === first;
  byId("indicators").hidden = !first;
  showIndicator(first);
}

function showIndicator(name) {
  const { job, survey } = shown;
  const { region } = survey;
  const grid = name && job.result.indicators[name].grid;
  const box = grid
    ? grid.axes.map((axis) => [axis[0], axis.at(-1)])
    : region.center.map((middle, axis) => [
        region.lower?.[axis] ?? middle - region.radius,
        region.upper?.[axis] ?? middle + region.radius,
      ]);
  const axes = axesToDraw(box);
  const pad = region.radius / 4; // A line is drawn as a strip.
  const sampled = axes
    .map((axis) => box[axis])
    .map(([low, high]) => (low < high ? [low, high] : [low - pad, high + pad]));
  const positions = job.result.scatterers.map(({ position }) => axes.map((axis) => position[axis]));
  const { bounds, marks } = withAntennas(sampled, survey, axes);
  const planes = axes.at(-1) === box.length - 1 ? planesOf(job.result) : [];
  const isSameView = String(shown.box) === String(sampled);
  shown = {
    ...{ job, survey, name, region, axes, positions, marks, planes, box: sampled },
    bounds: bounds.with(-1, withPlanes(bounds.at(-1), planes, region.center)),
    doubted: job.result.scatterers.map(({ trusted }) => trusted === false),
    ruler: rulerFor(box, survey),
  };
  const isFlat = axes.length === 2;
  const { tallness, stretch } = isFlat ? proportionsOf(shown.bounds) : { tallness: 1 };
  canvas.style.setProperty("--tallness", tallness);
  canvas.classList.toggle("wide", tallness < 0.5);
  orbit.enable(!isFlat);
  if (!isSameView) viewport.open({ isEnabled: isFlat, stretch });
  byId("level-control").hidden = byId("load-grid").hidden = true;
  offerDownloads(job, name);
  if (!grid) {
    const cause = job.result.music
      ? "This job asked for no grid"
      : "This measurement allows no MUSIC indicator";
    caption(`${cause}, so only the positions are drawn.`);
  } else if (grid.data) {
    showValues(grid, valuesOfBase64(grid.data));
  } else if (4 * pointCount(grid) <= MOST_BYTES_UNASKED) {
    fetchValues(grid);
  } else {
    caption("The grid is large, so only the positions are drawn until you load it.");
    offerToLoad(grid);
  }
  redraw();
}

function takeBox(sides) {
  const { region, axes } = shown;
  const corner = (end) => region.center.map((x, axis) => sides[axes.indexOf(axis)]?.[end] ?? x);
  onBox(corner(0), corner(1));
}

/** The box in the form, while that holds this job's measurement with another region. */
function otherBox() {
  const box = isOffered(shown.job) ? chosenBox() : null;
  const cornersOf = ({ lower, upper }) => String([lower, upper]);
  return box && cornersOf(box) !== cornersOf(shown.region) ? box : null;
}

/** A plane in 3-D is drawn flat, without its fixed axis. */
function axesToDraw(box) {
  const fixed = box.length === 3 ? box.findLastIndex(([low, high]) => low === high) : -1;
  return [...box.keys()].filter((axis) => axis !== fixed);
}

function offerToLoad(grid) {
  const textContent = `Load the grid (${Math.ceil((4 * pointCount(grid)) / 1e6)} MB)`;
  Object.assign(byId("load-grid"), {
    textContent,
    hidden: false,
    onclick: () => fetchValues(grid),
  });
}

async function fetchValues(grid) {
  const wanted = shown;
  byId("load-grid").hidden = true;
  caption("Loading the grid…");
  try {
    const file = await request(gridPath(shown.job, shown.name, "npy"), { as: "arrayBuffer" });
    if (shown === wanted) showValues(grid, valuesOfNpy(file, pointCount(grid)));
  } catch (problem) {
    if (shown !== wanted) return;
    caption(problem.message);
    offerToLoad(grid);
  }
}

function showValues(grid, values) {
  const drawn = (list) => shown.axes.map((axis) => list[axis]);
  const field = fieldOf({ axes: drawn(grid.axes), shape: drawn(grid.shape) }, values);
  const scale = scaleOf(field, shown.name !== "backprojection");
  Object.assign(shown, { field, scale });
  const thinned = field.values.length < values.length ? ", drawn coarser" : "";
  const sampled = `${shown.name} on ${grid.shape.join(" × ")} points${thinned}`;
  if (shown.axes.length === 2) {
    const colours = scale.isLogarithmic ? ", in logarithmic colours" : "";
    const edge = shown.region.lower ? "line" : "circle";
    caption(
      `Shown is ${sampled}${colours}. Rings mark the scatterers; the dashed ${edge} is the region.`,
    );
    return redraw();
  }
  caption(
    `Shown is an isosurface of ${sampled}, with its shadows on the walls. It shows where the bodies are, not their shape.`,
  );
  byId("level-control").hidden = false;
  byId("level").value = Math.floor(100 * openingShare(field, scale, shown.positions));
  changeLevel();
}

function caption(text) {
  const isFlat = shown.bounds.length === 2;
  const help = ` Drag or use the arrow keys to ${isFlat ? "move" : "turn"}. To zoom, click and scroll, pinch, or press + and −.`;
  const meaning = shown.field ? `${EXPLANATIONS[shown.name]} ` : "";
  const key = [
    shown.doubted.includes(true) && " Grey marks with a question mark are doubted.",
    shown.planes.length > 0 && planeKey(shown.job.result),
    antennaKey(shown.marks),
    isFlat &&
      proportionsOf(shown.bounds).stretch > 1 &&
      " The height is stretched until you zoom in.",
  ];
  byId("caption").textContent = meaning + text + key.filter(Boolean).join("") + help;
}

function changeLevel() {
  shown.level = shown.scale.valueAt(byId("level").valueAsNumber / 100);
  shown.isosurface = null; // Made when it is drawn, so that a quick slider skips levels.
  const { name, level, scale } = shown;
  // The height of a peak without noise is an accident of the grid, and no measure for others.
  const text = scale.isLogarithmic
    ? `${name} = ${significant(level, 2)}`
    : `${percent(level / scale.highest)} of maximum`;
  byId("level-text").textContent = text;
  byId("level").setAttribute("aria-valuetext", text);
  redraw();
}

function redraw() {
  if (isDrawPending) return;
  isDrawPending = true;
  requestAnimationFrame(() => {
    isDrawPending = false;
    if (!shown || !canvas.clientWidth) return;
    if (shown.bounds.length === 2) return drawHeatMap(prepare(canvas), shown, viewport, otherBox());
    if (shown.field) shown.isosurface ??= isosurfaceOf(shown.field, shown.level);
    drawScene(prepare(canvas), shown, orbit);
  });
}

byId("indicators").addEventListener("change", (event) => showIndicator(event.target.value));
byId("level").addEventListener("input", changeLevel);
byId("reset-view").addEventListener("click", () =>
  [orbit, viewport].forEach((view) => view.reset()),
);
onRegionChange(redraw);
onRedrawNeeded(canvas, redraw);
