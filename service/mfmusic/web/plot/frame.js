// The edge of a flat picture, as from `Viewport.frame`: its clipping, its axes and boxes within it.

import { ticks } from "./canvas.js";
import { INK, MARKER } from "./colours.js";

const TICK = 5; // Pixels.

export const cornersOf = ([x0, y0], [x1, y1]) => [
  [x0, y0],
  [x1, y0],
  [x1, y1],
  [x0, y1],
];

/** Run `draw` within the frame, then add any box that is being dragged. */
export function drawWithin(sheet, { left, top, width, height, dragged }, draw) {
  const corners = cornersOf([left, top], [left + width, top + height]);
  sheet.pen.save();
  sheet.path(corners, { fill: sheet.colour("inset") });
  sheet.pen.clip();
  draw();
  if (dragged) drawChosenBox(sheet, dragged);
  sheet.pen.restore();
  sheet.path(corners, { stroke: sheet.colour("edge") });
}

export function drawChosenBox(sheet, [first, second]) {
  sheet.path(cornersOf(first, second), { stroke: INK, lineWidth: 4 });
  sheet.path(cornersOf(first, second), { stroke: MARKER, fill: `${MARKER}18`, lineWidth: 2 });
}

/** Each axis has a `title`, and perhaps a `factor` to its labels, or only whole values. */
export function drawAxes(sheet, frame, [across, up], font) {
  const { left, top, width, height, place, shown } = frame;
  const marksOf = ({ factor, isWhole }, ends, most) =>
    ticks(ends, most, factor).filter(({ value }) => !isWhole || Number.isInteger(value));
  for (const { value, text } of marksOf(across, shown[0], width / 60)) {
    drawTick(sheet, [place([value, 0])[0], top + height], [0, 1], text);
  }
  for (const { value, text } of marksOf(up, shown[1], Math.max(height / 50, 4))) {
    drawTick(sheet, [left, place([0, value])[1]], [-1, 0], text);
  }
  const look = { font, ink: sheet.colour("ink") };
  sheet.write(across.title, [left + width / 2, top + height + 35], look);
  sheet.write(up.title, [left - 56, top + height / 2], { ...look, upright: up.title.length > 1 });
}

/** It points `outwards`: to the left, to the right or down. */
export function drawTick(sheet, [x, y], [right, down], text) {
  const end = [x + TICK * right, y + TICK * down];
  sheet.path([[x, y], end], { stroke: sheet.colour("edge") });
  const align = ["right", "center", "left"][right + 1];
  sheet.write(text, [end[0] + 3 * right, end[1] + 11 * down], { align });
}
