// A 2-D indicator as a heat map: x to the right, y upwards, and both to one scale.

import { withUnit } from "../survey.js";
import { significant } from "../text.js";
import { drawAntennas } from "./antennas.js";
import { AXIS_FONT, imageOf, ticks } from "./canvas.js";
import { MARKER, rgbaOf } from "./colours.js";

const MARGIN = { left: 66, right: 76, top: 26, bottom: 46 };
const BAR = { gap: 14, width: 12 };

export function drawHeatMap(sheet, plot) {
  const frame = frameOf(sheet, plot.bounds);
  const { pen, colour } = sheet;
  pen.save();
  sheet.path(frame.corners, { fill: colour("inset") });
  pen.clip();
  if (plot.field) drawField(sheet, frame, plot);
  const outline = { stroke: plot.field ? "#ffffffb0" : colour("edge"), dash: [5, 5] };
  drawRegion(sheet, frame, plot, outline);
  drawAntennas(sheet, plot.marks, frame.place);
  plot.positions.forEach((position, index) => drawMarker(sheet, frame.place(position), index + 1));
  pen.restore();
  drawAxes(sheet, frame, plot);
  if (plot.field) drawColourBar(sheet, frame, plot);
}

function drawRegion(sheet, { place, zoom }, { region, axes }, look) {
  const drawn = (point) => axes.map((axis) => point[axis]);
  if (!region.lower) return sheet.circle(place(drawn(region.center)), region.radius * zoom, look);
  sheet.path(cornersOf(drawn(region.lower), drawn(region.upper)).map(place), {
    ...look,
    lineWidth: 3, // It is the edge of the map, which hides half of it.
  });
}

const cornersOf = ([x0, y0], [x1, y1]) => [
  [x0, y0],
  [x1, y0],
  [x1, y1],
  [x0, y1],
];

function frameOf(sheet, [[x0, x1], [y0, y1]]) {
  const room = [
    sheet.width - MARGIN.left - MARGIN.right,
    sheet.height - MARGIN.top - MARGIN.bottom,
  ];
  const zoom = Math.max(0, Math.min(room[0] / (x1 - x0), room[1] / (y1 - y0)));
  const [width, height] = [zoom * (x1 - x0), zoom * (y1 - y0)];
  const [left, top] = [MARGIN.left + (room[0] - width) / 2, MARGIN.top + (room[1] - height) / 2];
  const place = ([x, y]) => [left + zoom * (x - x0), top + zoom * (y1 - y)];
  const corners = cornersOf([x0, y0], [x1, y1]).map(place);
  return { left, top, width, height, zoom, place, corners };
}

function drawField({ pen }, { place, zoom }, plot) {
  const [[x0, x1], [y0, y1]] = plot.box;
  const {
    values,
    shape: [columns, rows],
  } = plot.field;
  plot.image ??= imageOf(columns, rows, (column, row) =>
    rgbaOf(plot.scale.shareOf(values[column * rows + rows - 1 - row])),
  );
  // Grid points are the centres of pixels, so half of each outer pixel lies beyond the box.
  const [across, up] = [columns - 1 || 0.5, rows - 1 || 0.5];
  pen.drawImage(
    plot.image,
    0.5,
    0.5,
    across,
    up,
    ...place([x0, y1]),
    zoom * (x1 - x0),
    zoom * (y1 - y0),
  );
}

function drawMarker(sheet, [x, y], number) {
  sheet.circle([x, y], 11, { stroke: "#101828", lineWidth: 3.5 });
  sheet.circle([x, y], 11, { stroke: MARKER, lineWidth: 1.8 });
  sheet.circle([x + 16, y - 16], 9, { fill: MARKER, stroke: "#101828" });
  sheet.write(number, [x + 16, y - 15], { ink: "#101828", bold: true });
}

function drawAxes(sheet, { left, top, width, height, place, corners }, { bounds, axes, unit }) {
  const line = { stroke: sheet.colour("edge") };
  const bottom = top + height;
  sheet.path(corners, line);
  for (const { value, text } of ticks(bounds[0], width / 60)) {
    const [x] = place([value, 0]);
    sheet.path(
      [
        [x, bottom],
        [x, bottom + 5],
      ],
      line,
    );
    sheet.write(text, [x, bottom + 16]);
  }
  for (const { value, text } of ticks(bounds[1], Math.max(height / 60, 4))) {
    const [, y] = place([0, value]);
    sheet.path(
      [
        [left - 5, y],
        [left, y],
      ],
      line,
    );
    sheet.write(text, [left - 8, y], { align: "right" });
  }
  const name = { font: AXIS_FONT, ink: sheet.colour("ink") };
  sheet.write(withUnit("xyz"[axes[0]], unit), [left + width / 2, bottom + 35], name);
  sheet.write(withUnit("xyz"[axes[1]], unit), [left - 56, top + height / 2], {
    ...name,
    upright: Boolean(unit),
  });
}

function drawColourBar(sheet, { left, top, width, height }, { scale, name }) {
  const x = left + width + BAR.gap;
  const bar = imageOf(1, 256, (_, row) => rgbaOf(1 - row / 255));
  sheet.pen.drawImage(bar, x, top, BAR.width, height);
  sheet.write(name, [x + BAR.width / 2, top - 15], { ink: sheet.colour("ink"), bold: true });
  for (const { value, text } of barTicks(scale)) {
    const y = top + height * (1 - scale.shareOf(value));
    sheet.path(
      [
        [x + BAR.width, y],
        [x + BAR.width + 4, y],
      ],
      { stroke: sheet.colour("edge") },
    );
    sheet.write(text, [x + BAR.width + 7, y], { align: "left" });
  }
}

function barTicks({ lowest, top, highest, isLogarithmic }) {
  if (!isLogarithmic) return ticks([lowest, top], 8);
  const power = 10 ** Math.floor(Math.log10(lowest));
  const values = [1, 3, 10, 30, 100, 300, 1000, 3000].map((factor) => factor * power);
  const inside = values.filter((value) => value >= lowest && value < top / 1.5);
  return [
    ...inside.map((value) => ({ value, text: significant(value) })),
    { value: top, text: (top < highest ? "≥" : "") + significant(top, 2) },
  ];
}
