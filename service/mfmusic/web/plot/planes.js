// Interfaces and reflectors: planes whose last coordinate is depth + slope · (the others).

import { INK, INTERFACE, REFLECTOR } from "./colours.js";

export function planesOf({ medium, reflectors = [] }) {
  return [
    ...(medium?.layers ?? []).map((layer) => ({ ...layer, look: { stroke: INTERFACE } })),
    ...reflectors.map((each) => ({ ...each, look: { stroke: REFLECTOR, dash: [9, 4, 2, 4] } })),
  ];
}

/** The last coordinate of the plane, above or below `point`. */
export const depthAt = ({ depth, slope }, point) =>
  slope.reduce((sum, rise, axis) => sum + rise * point[axis], depth);

/** The `ends` of the last axis, widened to take in the planes that pass near the point `middle`. */
export function withPlanes([top, bottom], planes, middle) {
  const margin = 0.04 * (bottom - top);
  const depths = planes
    .map((plane) => depthAt(plane, middle))
    .filter((depth) => Math.abs(depth - (top + bottom) / 2) < bottom - top);
  return [
    Math.min(top, ...depths.map((depth) => depth - margin)),
    Math.max(bottom, ...depths.map((depth) => depth + margin)),
  ];
}

export function drawPlane(sheet, { look }, pixels) {
  sheet.path(pixels, { ...look, stroke: INK, lineWidth: 3.2 });
  sheet.path(pixels, { ...look, lineWidth: 1.6 });
}

export function planeKey({ medium, reflectors }) {
  const layers = medium?.layers?.length ? " Blue lines are the interfaces between layers." : "";
  return layers + (reflectors?.length ? " Pink lines are reflectors, such as a wall." : "");
}
