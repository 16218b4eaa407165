// A 2-D indicator as a heat map. Both axes have one scale, unless the map is a long strip.

import { axisTitle } from "../survey.js";
import { significant } from "../text.js";
import { drawAntennas } from "./antennas.js";
import { AXIS_FONT, imageOf, ticks } from "./canvas.js";
import { DOUBTED, INK, MARKER, rgbaOf } from "./colours.js";
import { cornersOf, drawAxes, drawChosenBox, drawTick, drawWithin } from "./frame.js";
import { clamp } from "./gestures.js";
import { depthAt, drawPlane } from "./planes.js";

const MARGIN = { left: 66, right: 76, top: 26, bottom: 46 };
const BAR = { gap: 14, width: 12 };
const MOST_OBLONG = 3;
const RING = 11; // Pixels, as is the next.
const ROOM_FOR_A_NUMBER = 24;

/** The map's height over its width, and how much that magnifies the vertical axis. */
export function proportionsOf(bounds) {
  const [across, up] = bounds.map(([low, high]) => high - low);
  const tallness = Math.max(up / across, 1 / MOST_OBLONG);
  return { tallness, stretch: tallness / (up / across) };
}

/** `chosen` is the box in the form, if it is not the one that was searched. */
export function drawHeatMap(sheet, plot, viewport, chosen) {
  const { axes, ruler } = plot;
  const isDown = axes[1] === ruler.depthAxis;
  const frame = viewport.frame(rectangleOf(sheet, plot.bounds), plot.bounds, isDown);
  const place = (point) => frame.place(axes.map((axis) => point[axis]));
  drawWithin(sheet, frame, () => {
    if (plot.field) drawField(sheet, frame, plot);
    drawRegion(sheet, place, plot);
    for (const plane of plot.planes) {
      const ends = frame.shown[0].map((x) => plot.region.center.with(axes[0], x));
      const pixels = ends.map((end) => place(end.with(-1, depthAt(plane, end))));
      drawPlane(sheet, plane, pixels);
    }
    drawAntennas(sheet, plot.marks, frame.place);
    drawMarkers(sheet, frame, plot);
    if (chosen) drawChosenBox(sheet, [chosen.lower, chosen.upper].map(place));
  });
  const labels = axes.map((axis) => ({ title: axisTitle(axis, ruler), factor: ruler.factor }));
  drawAxes(sheet, frame, labels, AXIS_FONT);
  if (plot.field) drawColourBar(sheet, frame, plot);
}

function rectangleOf(sheet, bounds) {
  const { tallness } = proportionsOf(bounds);
  const across = sheet.width - MARGIN.left - MARGIN.right;
  const down = sheet.height - MARGIN.top - MARGIN.bottom;
  const width = Math.max(1, Math.min(across, down / tallness));
  const height = width * tallness;
  const [left, top] = [MARGIN.left + (across - width) / 2, MARGIN.top + (down - height) / 2];
  return { left, top, width, height };
}

function drawRegion(sheet, place, { region, axes, field }) {
  const look = { stroke: field ? "#ffffffb0" : sheet.colour("edge"), dash: [5, 5] };
  if (region.lower) {
    // It is the edge of the map, which hides half of the line.
    const corners = cornersOf(place(region.lower), place(region.upper));
    return sheet.path(corners, { ...look, lineWidth: 3 });
  }
  const middle = place(region.center);
  const [edge] = place(region.center.with(axes[0], region.center[axes[0]] + region.radius));
  sheet.circle(middle, edge - middle[0], look);
}

function drawField({ pen }, { place }, plot) {
  const {
    values,
    shape: [columns, rows],
  } = plot.field;
  plot.image ??= imageOf(columns, rows, (column, row) =>
    rgbaOf(plot.scale.shareOf(values[column * rows + row])),
  );
  const [first, last] = [0, 1].map((end) => place(plot.box.map((ends) => ends[end])));
  pen.save();
  pen.transform(last[0] - first[0], 0, 0, last[1] - first[1], ...first);
  // Grid points are the centres of pixels, so half of each outer pixel lies beyond the box.
  pen.drawImage(plot.image, 0.5, 0.5, columns - 1 || 0.5, rows - 1 || 0.5, 0, 0, 1, 1);
  pen.restore();
}

// Along a long scan the marks shrink and lose their numbers, until a zoom makes room for them.
function drawMarkers(sheet, { place, left, top, width }, { positions, doubted, bounds }) {
  const inView = positions
    .map((position, index) => ({ at: place(position), index }))
    .filter(({ at: [x] }) => x > left - RING && x < left + width + RING);
  const room = proportionsOf(bounds).stretch > 1 ? width / inView.length : Infinity;
  const radius = clamp(room / 2.5, 2, RING);
  for (const { at, index } of inView) {
    const [x, y] = at;
    const colour = doubted[index] ? DOUBTED : MARKER;
    const reach = 1.15 * radius;
    const diamond = [0, 1, 0, -1].map((side, n) => [
      x + reach * side,
      y + reach * [1, 0, -1, 0][n],
    ]);
    for (const look of [
      { stroke: INK, lineWidth: 1 + radius / 4.4 },
      { stroke: colour, lineWidth: 1 + radius / 14 },
    ]) {
      if (doubted[index]) sheet.path(diamond, look);
      else sheet.circle(at, radius, look);
    }
    if (room < ROOM_FOR_A_NUMBER) continue;
    const text = `${index + 1}${doubted[index] ? "?" : ""}`;
    const size = 5.5 + 3.3 * text.length;
    const [right, up] = room < 3 * ROOM_FOR_A_NUMBER ? [0, radius + size + 1] : [16, 16];
    const badge = [
      x + right + size > left + width ? x - right : x + right,
      y - up - size < top ? y + up : y - up,
    ];
    sheet.circle(badge, size, { fill: colour, stroke: INK });
    sheet.write(text, [badge[0], badge[1] + 1], { ink: INK, bold: true });
  }
}

function drawColourBar(sheet, { left, top, width, height }, { scale, name }) {
  const x = left + width + BAR.gap;
  const bar = imageOf(1, 256, (_, row) => rgbaOf(1 - row / 255));
  sheet.pen.drawImage(bar, x, top, BAR.width, height);
  sheet.write(name, [x + BAR.width / 2, top - 15], { ink: sheet.colour("ink"), bold: true });
  for (const { value, text } of barTicks(scale)) {
    drawTick(sheet, [x + BAR.width, top + height * (1 - scale.shareOf(value))], [1, 0], text);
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
