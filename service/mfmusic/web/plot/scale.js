// How an indicator's values map to colours and to the level slider, as shares from 0 to 1.

import { valueNear } from "./field.js";

const LARGEST_FLOAT32 = 3.4e38;
const SMALLEST_FLOAT32 = 1.2e-38;
// Without noise a peak has no bound, and a linear scale would show nothing but one point of it.
const MOST_LINEAR_CONTRAST = 30;
const PAPER_LEVEL = 0.55;
// A backprojection of few channels has side lobes up to here, which would hide the bodies.
const SIDE_LOBES = 0.5;

export function scaleOf({ values }, hasPoles) {
  const sorted = values.slice().sort();
  const quantile = (share) =>
    Math.min(
      Math.max(sorted[Math.round(share * (sorted.length - 1))], SMALLEST_FLOAT32),
      LARGEST_FLOAT32,
    );
  const highest = quantile(1);
  const isLogarithmic = hasPoles && highest > MOST_LINEAR_CONTRAST * quantile(0.5);
  const lowest = quantile(0);
  // A peak that falls exactly on a grid point must not take the whole scale for itself.
  const top = isLogarithmic ? Math.min(highest, 1000 * lowest) : highest;
  const [forward, back] = isLogarithmic ? [Math.log, Math.exp] : [Number, Number];
  const [start, span] = [forward(lowest), forward(top) - forward(lowest)];
  return {
    lowest,
    top,
    highest,
    isLogarithmic,
    background: Math.max(quantile(0.99), hasPoles ? 0 : SIDE_LOBES * highest),
    quantile,
    shareOf: (value) => Math.min(1, Math.max(0, (forward(value) - start) / span || 0)),
    valueAt: (share) => back(start + share * span),
  };
}

/** The paper's level, lowered until every scatterer shows, but not into the background. */
export function openingShare(field, scale, positions) {
  const peaks = positions.map((position) => valueNear(field, position) ?? Infinity);
  const largeEnoughToSee = scale.quantile(1 - 2e-4 * Math.max(1, positions.length));
  const level = Math.min(PAPER_LEVEL * scale.highest, 0.8 * Math.min(...peaks), largeEnoughToSee);
  return scale.shareOf(Math.max(level, scale.background));
}
