// What a job says of the set-up: the region, the antennas and the unit of length.

// A request names no unit. Only the speed of a familiar wave gives it away, here as in the PNG.
const SPEEDS = [
  ["m", 300, 7000], // Sound, from air to metals.
  ["m", 3e7, 3.01e8], // Radio, from water to vacuum.
  ["cm", 2.99e10, 3.01e10],
  ["mm", 3.3e5, 3.6e5],
  ["mm", 1.4e6, 1.6e6],
  ["mm", 2.99e11, 3.01e11],
];
const METRES = { µm: 1e-6, mm: 1e-3, cm: 1e-2, m: 1 };
// The unit for a view that is shorter than so many metres, likewise.
const SUITED_UNITS = { µm: 1e-3, mm: 0.5, m: Infinity };

export function unitOf(measurement) {
  const units = [measurement, ...(measurement.layers ?? [])].map((medium) => {
    const [slow, fast] = medium.wave_speed_range ?? [medium.wave_speed, medium.wave_speed];
    const speed = Math.sqrt(slow * fast);
    return SPEEDS.find(([, low, high]) => low <= speed && speed <= high)?.[0];
  });
  return units.find(Boolean) ?? null;
}

/** The `unit` in which to label a `length`, and the `factor` to it from the measurement's own. */
export function suitedUnit(length, own) {
  if (!own) return { unit: null, factor: 1 };
  const unit = Object.keys(SUITED_UNITS).find((name) => length * METRES[own] < SUITED_UNITS[name]);
  return { unit, factor: METRES[own] / METRES[unit] };
}

/** How to label a picture of `box`. Below a scan or an array, the `depthAxis` runs downwards. */
export function rulerFor(box, { antennas, unit, hasLayers }) {
  const spans = box.map((_, axis) => spanOf(antennas.map((point) => point[axis])));
  const [top, bottom] = box.at(-1);
  const isBelow =
    antennas.length > 0 &&
    spans.at(-1) <= Math.max(...spans.slice(0, -1)) &&
    antennas.every((point) => point.at(-1) <= top + (bottom - top) / 4);
  if (!hasLayers && !isBelow) return { unit, factor: 1, depthAxis: null };
  return { ...suitedUnit(Math.max(...box.map(spanOf)), unit), depthAxis: box.length - 1 };
}

const spanOf = (values) =>
  values.reduce((a, b) => Math.max(a, b), -Infinity) -
  values.reduce((a, b) => Math.min(a, b), Infinity);

export const axisTitle = (axis, { unit, depthAxis }) =>
  withUnit(`${axis === depthAxis ? "depth " : ""}${"xyz"[axis]}`, unit);

export const withUnit = (name, unit) => (unit ? `${name} (${unit})` : name);

export const receiversOf = (measurement) =>
  measurement.receiver_directions ?? measurement.receiver_positions;

/** A result of an earlier release names neither its region nor its medium. */
export function surveyOf({ measurement, region }, result) {
  const { receiver_positions: receivers, emitter_positions: emitters, traces } = measurement;
  const towardsEmitters = measurement.incident_directions?.map((way) => way.map((x) => -x));
  const perHertz = (2 * Math.PI) / (result.medium ?? measurement).wave_speed;
  const wavenumbers =
    measurement.wavenumbers ?? measurement.frequencies_hz?.map((hertz) => hertz * perHertz);
  return {
    region: regionOf(result.region ?? region, result.dimension),
    unit: unitOf(measurement),
    antennas: distinct(receivers, emitters),
    directions: distinct(measurement.receiver_directions, towardsEmitters),
    isFarSweep: !receivers && !emitters && !traces,
    hasLayers: Boolean(measurement.layers?.length),
    hasTraces: Boolean(traces),
    wavelength: wavenumbers && (2 * Math.PI) / wavenumbers.reduce((a, b) => Math.max(a, b)),
  };
}

function distinct(...lists) {
  const points = lists.flatMap((list) => list ?? []);
  return [...new Map(points.map((point) => [String(point), point])).values()];
}

/** With a box too, `center` and `radius` are those of the ball around it. */
function regionOf({ radius, center, lower, upper }, dimension) {
  if (!lower) return { radius, center: center ?? Array(dimension).fill(0) };
  return {
    lower,
    upper,
    radius: Math.hypot(...upper.map((high, axis) => high - lower[axis])) / 2,
    center: upper.map((high, axis) => (high + lower[axis]) / 2),
  };
}
