// Samples in shades of grey, as a radargram: a column a channel, and time or frequency downwards.

import { canvasOf, ticks } from "./canvas.js";
import { drawAxes, drawChosenBox, drawTick, drawWithin } from "./frame.js";
import { clamp } from "./gestures.js";

const MARGIN = { left: 66, right: 66, top: 10, bottom: 46 };
const UNCLIPPED_SHARE = 0.99; // The direct wave is far stronger than any echo, and may clip.
const LEVELS_TRIED = 20011; // A prime, so that they do not keep to some samples of each trace.
const DEAD = [200, 120, 110];

/** The magnitude that is drawn as black or white. */
export function clipLevelOf({ values }) {
  const count = Math.min(values.length, LEVELS_TRIED);
  const sizes = Float32Array.from({ length: count }, (_, index) =>
    Math.abs(values[Math.floor((index * values.length) / count)] || 0),
  ).sort();
  return sizes[Math.floor(UNCLIPPED_SHARE * (count - 1))] || sizes.at(-1) || 1;
}

/**
 * `plot` has the `samples`, their clip `level`, the rising `places` of the channels and `instants`
 * of the samples, and `labels` for both axes. It may have a `depths` axis and a chosen `box`.
 */
export function drawRawSamples(sheet, plot, viewport) {
  const width = Math.max(1, Math.floor(sheet.width - MARGIN.left - MARGIN.right));
  const height = Math.max(1, Math.floor(sheet.height - MARGIN.top - MARGIN.bottom));
  const bounds = [plot.places, plot.instants].map(edgesOf);
  const frame = viewport.frame({ ...MARGIN, width, height }, bounds, true);
  drawWithin(sheet, frame, () => {
    sheet.pen.drawImage(imageWithin(frame, plot), frame.left, frame.top);
    if (plot.box) drawChosenBox(sheet, plot.box.map(frame.place));
  });
  drawAxes(sheet, frame, plot.labels);
  if (plot.depths) drawDepths(sheet, frame, plot.depths);
}

function edgesOf(centres) {
  const half = (centres.at(-1) - centres[0]) / (2 * (centres.length - 1)) || 0.5;
  return [centres[0] - half, centres.at(-1) + half];
}

// A pixel shows the strongest of the samples that it covers, so that no echo falls between two.
function imageWithin({ width, height, shown }, { samples, level, places, instants }) {
  const columns = nearestOf(places, shown[0], width);
  const rows = nearestOf(instants, shown[1], height);
  const { values, length } = samples;
  const pixels = new ImageData(width, height);
  for (let x = 0; x < width; x++) {
    const start = columns[x] * length;
    for (let y = 0; y < height; y++) {
      let value = values[start + rows[y]];
      for (let at = start + rows[y] + 1; at < start + rows[y + 1]; at++) {
        if (Math.abs(values[at]) > Math.abs(value)) value = values[at];
      }
      const at = 4 * (y * width + x);
      if (Number.isNaN(value)) pixels.data.set(DEAD, at);
      else pixels.data.fill(127.5 * (1 + clamp(value / level, -1, 1)), at, at + 3);
      pixels.data[at + 3] = 255;
    }
  }
  return canvasOf(pixels);
}

/** For each of `count` pixels from `low` to `high` and one more, the nearest of the `centres`. */
function nearestOf(centres, [low, high], count) {
  let index = 0;
  return Int32Array.from({ length: count + 1 }, (_, pixel) => {
    const place = low + ((high - low) * (pixel + 0.5)) / count;
    while (index + 1 < centres.length && centres[index] + centres[index + 1] < 2 * place) index++;
    return index;
  });
}

function drawDepths(sheet, frame, { title, factor, depthAt, instantAt }) {
  const { left, top, width, height, place, shown } = frame;
  let last = -Infinity;
  for (const { value, text } of ticks(shown[1].map(depthAt), height / 50, factor)) {
    const [, y] = place([0, instantAt(value)]);
    if (y < last + 14 || y < top) continue; // A fast layer crowds its depths together.
    drawTick(sheet, [left + width, (last = y)], [1, 0], text);
  }
  const look = { ink: sheet.colour("ink"), upright: true };
  sheet.write(title, [left + width + 56, top + height / 2], look);
}
