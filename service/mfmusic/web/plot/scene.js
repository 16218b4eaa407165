// The 3-D view: the three far walls of the box, the isosurface, and the scatterers.

import { axisTitle } from "../survey.js";
import { drawAntennas } from "./antennas.js";
import { AXIS_FONT, ticks } from "./canvas.js";
import { coarsened } from "./field.js";
import { cornersOf as rectangleOf } from "./frame.js";
import { depthAt, drawPlane } from "./planes.js";
import { drawMesh } from "./shading.js";
import { drawShadow, shadowsOf, wallAxes } from "./shadows.js";
import { surfaceNet } from "./surface-nets.js";

const MOST_TRIANGLES = 120_000;
const SHORTEST_LABELLED_EDGE = 60; // Pixels.

export function isosurfaceOf(field, level) {
  const mesh = surfaceNet(field, level, MOST_TRIANGLES);
  return mesh
    ? { mesh, shadows: shadowsOf(field, level) }
    : isosurfaceOf(coarsened(field, 1.5), level);
}

export function drawScene(sheet, plot, orbit) {
  const { bounds, isosurface, positions, region, ruler, doubted } = plot;
  const camera = orbit.camera(bounds, sheet, ruler.depthAxis === 2);
  const far = bounds.map((ends, axis) => ends[camera.toViewer[axis] > 0 ? 0 : 1]);
  const near = bounds.map((ends, axis) => ends[camera.toViewer[axis] > 0 ? 1 : 0]);
  const box = {
    bounds,
    sampled: plot.box,
    ruler,
    far,
    near,
    marks: bounds.map((ends) => ticks(ends, sheet.width > 480 ? 7 : 4, ruler.factor)),
  };
  for (const axis of [0, 1, 2]) drawWall(sheet, camera, box, axis, isosurface?.shadows[axis]);
  for (const axis of [0, 1, 2]) drawAxis(sheet, camera, box, axis);
  const guide = { stroke: sheet.colour("edge"), dash: [2, 3] };
  if (region.lower) drawBox(sheet, camera, region, guide);
  const floor = rectangleOf(...[0, 1].map((end) => bounds.map((ends) => ends[end])));
  for (const plane of plot.planes) {
    const corners = floor.map((point) => camera.place([...point, depthAt(plane, point)]));
    drawPlane(sheet, plane, corners);
  }
  drawAntennas(sheet, plot.marks, camera.place);
  for (const position of positions) {
    const feet = far.map((wall, axis) => camera.place(position.with(axis, wall)));
    sheet.path([camera.place(position), feet[2]], guide);
    for (const foot of feet) sheet.circle(foot, 1.5, { fill: sheet.colour("muted") });
  }
  if (isosurface) drawMesh(sheet, isosurface.mesh, camera);
  // On top, since each lies inside its surface.
  positions.map(camera.place).forEach(([x, y], index) => {
    const [ink, halo] = [sheet.colour(doubted[index] ? "muted" : "marker"), sheet.colour("card")];
    sheet.circle([x, y], isosurface ? 3 : 5, { fill: ink, stroke: halo });
    sheet.write(`${index + 1}${doubted[index] ? "?" : ""}`, [x + 15, y - 15], {
      ink,
      halo,
      bold: true,
    });
  });
}

function drawBox(sheet, { place }, { lower, upper }, look) {
  for (const axis of [0, 1, 2]) {
    const [u, v] = wallAxes(axis);
    for (const first of [lower[u], upper[u]]) {
      for (const second of [lower[v], upper[v]]) {
        const start = lower.with(u, first).with(v, second);
        sheet.path([place(start), place(start.with(axis, upper[axis]))], look);
      }
    }
  }
}

function drawWall(sheet, { place }, { bounds, sampled, far, marks }, axis, shadow) {
  const [u, v] = wallAxes(axis);
  const at = (first, second) => place(far.with(u, first).with(v, second));
  const cornersOf = (box) =>
    [
      [0, 0],
      [1, 0],
      [1, 1],
      [0, 1],
    ].map(([i, j]) => at(box[u][i], box[v][j]));
  const corners = cornersOf(bounds);
  const line = { stroke: sheet.colour("line") };
  sheet.path(corners, { fill: sheet.colour("inset") });
  for (const { value } of marks[u])
    sheet.path(
      bounds[v].map((end) => at(value, end)),
      line,
    );
  for (const { value } of marks[v])
    sheet.path(
      bounds[u].map((end) => at(end, value)),
      line,
    );
  if (shadow) drawShadow(sheet, shadow, cornersOf(sampled));
  sheet.path(corners, { stroke: sheet.colour("edge") });
}

/** x and y are labelled along the floor's near edges, and z along the leftmost upright. */
function drawAxis(sheet, { place }, { bounds, far, near, marks, ruler }, axis) {
  const uprights = [0, 1].map((side) => far.with(side, near[side]));
  const side = axis === 2 ? Number(place(uprights[1])[0] < place(uprights[0])[0]) : 1 - axis;
  const at = (value) => place(uprights[side].with(axis, value));
  const [start, end] = bounds[axis].map(at);
  const length = Math.hypot(end[0] - start[0], end[1] - start[1]);
  if (length < SHORTEST_LABELLED_EDGE) return;
  const middle = [(start[0] + end[0]) / 2, (start[1] + end[1]) / 2];
  const centre = place(bounds.map(([low, high]) => (low + high) / 2));
  const normal = [(end[1] - start[1]) / length, (start[0] - end[0]) / length];
  const sign =
    normal[0] * (middle[0] - centre[0]) + normal[1] * (middle[1] - centre[1]) < 0 ? -1 : 1;
  const widest = 6.5 * Math.max(0, ...marks[axis].map(({ text }) => text.length));
  const reach = (Math.abs(normal[0]) * widest + Math.abs(normal[1]) * 12) / 2;
  const outwards = ([x, y], distance) => [
    x + sign * normal[0] * distance,
    y + sign * normal[1] * distance,
  ];
  for (const { value, text } of marks[axis]) {
    sheet.path([at(value), outwards(at(value), 4)], { stroke: sheet.colour("edge") });
    const meetsLabelOfX =
      axis === 1 && Math.abs(value - near[1]) < 0.05 * Math.abs(far[1] - near[1]);
    if (!meetsLabelOfX) sheet.write(text, outwards(at(value), 8 + reach));
  }
  sheet.write(axisTitle(axis, ruler), outwards(middle, (ruler.unit ? 32 : 20) + 2 * reach), {
    font: AXIS_FONT,
    ink: sheet.colour("ink"),
  });
}
