// Echoes by channel and path. The path grows downwards, as in a B-scan.

import { withUnit } from "../survey.js";
import { imageOf, ticks } from "./canvas.js";
import { MARKER, rgbaOf } from "./colours.js";

const MARGIN = { left: 58, right: 50, top: 26, bottom: 42 };
const DECIBELS = 40;
const UNKNOWN = 255;

/** `levels` [channel][path] count down from the top of the scale. */
export function drawProfiles(sheet, view, levels, title) {
  const { first, count, channels } = view;
  const rows = levels.length / channels.length;
  const { left, top } = MARGIN;
  const [width, height] = [sheet.width - left - MARGIN.right, sheet.height - top - MARGIN.bottom];
  const place = (column, row) => [
    left + (width * column) / count,
    top + (height * (row + 0.5)) / rows,
  ];
  const image = imageOf(count, rows, (column, row) => {
    const level = levels[(first + column) * rows + row];
    const share = 1 - level / view.levels_a_decibel / DECIBELS;
    return level === UNKNOWN ? [0, 0, 0, 0] : rgbaOf(Math.max(0, share));
  });
  const { pen, colour } = sheet;
  const corners = [
    place(0, -0.5),
    place(count, -0.5),
    place(count, rows - 0.5),
    place(0, rows - 0.5),
  ];
  pen.save();
  sheet.path(corners, { fill: colour("inset"), stroke: colour("edge") });
  pen.clip();
  pen.imageSmoothingEnabled = false;
  pen.drawImage(image, left, top, width, height);
  if (view.hasPaths) drawPaths(sheet, view, place);
  pen.restore();
  sheet.write(title, [left, top - 13], { align: "left", ink: colour("ink"), bold: true });
  drawAxes(sheet, view, place, rows);
  drawColourBar(sheet, left + width + 8, top, height);
}

// A dash for each channel, since neighbours in the file need not be neighbours in space.
function drawPaths(sheet, { first, count, region_rows: limits, body_rows: bodies }, place) {
  const dashes = (rows, look) =>
    rows.slice(first, first + count).forEach((row, column) => {
      sheet.path([place(column + 0.1, row), place(column + 0.9, row)], look);
    });
  for (const rows of limits) dashes(rows, { stroke: "#ffffffb0" });
  for (const rows of bodies) dashes(rows, { stroke: "#e8500a", lineWidth: 1.8 });
  bodies.forEach((rows, index) => {
    const column = Math.floor((count * (index + 0.5)) / bodies.length);
    const [x, y] = place(column + 0.5, rows[first + column]);
    sheet.circle([x, y - 10], 8, { fill: MARKER, stroke: "#101828" });
    sheet.write(index + 1, [x, y - 9], { ink: "#101828", bold: true });
  });
}

function drawAxes(sheet, { first, count, channels, paths, unit }, place, rows) {
  const [[left, top], [right, bottom]] = [place(0, -0.5), place(count, rows - 0.5)];
  const [line, ink] = [{ stroke: sheet.colour("edge") }, sheet.colour("ink")];
  for (const { value } of ticks([first, first + count - 1], (right - left) / 50)) {
    if (!Number.isInteger(value)) continue;
    const [x] = place(value - first + 0.5, 0);
    sheet.path(
      [
        [x, bottom],
        [x, bottom + 5],
      ],
      line,
    );
    sheet.write(channels[value], [x, bottom + 15]);
  }
  for (const { value, text } of ticks(paths, (bottom - top) / 40)) {
    const [, y] = place(0, ((rows - 1) * (value - paths[0])) / (paths[1] - paths[0]));
    sheet.path(
      [
        [left - 5, y],
        [left, y],
      ],
      line,
    );
    sheet.write(text, [left - 8, y], { align: "right" });
  }
  sheet.write("channel, from 0", [(left + right) / 2, bottom + 33], { ink });
  sheet.write(withUnit("path", unit), [8, (top + bottom) / 2], { ink, upright: true });
}

function drawColourBar(sheet, x, top, height) {
  const bar = imageOf(1, 256, (_, row) => rgbaOf(1 - row / 255));
  sheet.pen.drawImage(bar, x, top, 10, height);
  sheet.write("dB", [x + 5, top - 13]);
  for (const { value, text } of ticks([-DECIBELS, 0], 4)) {
    sheet.write(text, [x + 14, top - (height * value) / DECIBELS], { align: "left" });
  }
}
