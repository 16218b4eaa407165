// What a job's request says of the set-up: the region, the antennas and the unit of length.

// A request names no unit. Only the speed of a familiar wave gives it away, here as in the PNG.
const SPEEDS = [
  ["m", 300, 7000], // Sound, from air to metals.
  ["m", 3e7, 3.01e8], // Radio, from water to vacuum.
  ["cm", 2.99e10, 3.01e10],
  ["mm", 3.3e5, 3.6e5],
  ["mm", 1.4e6, 1.6e6],
  ["mm", 2.99e11, 3.01e11],
];

export const unitOf = ({ wave_speed: speed }) =>
  SPEEDS.find(([, low, high]) => low <= speed && speed <= high)?.[0] ?? null;

export const withUnit = (name, unit) => (unit ? `${name} (${unit})` : name);

export const receiversOf = (measurement) =>
  measurement.receiver_directions ?? measurement.receiver_positions;

export function surveyOf({ measurement, region }) {
  const { receiver_positions: receivers, emitter_positions: emitters, traces } = measurement;
  const towardsEmitters = measurement.incident_directions?.map((way) => way.map((x) => -x));
  const perHertz = (2 * Math.PI) / measurement.wave_speed;
  const wavenumbers =
    measurement.wavenumbers ?? measurement.frequencies_hz?.map((hertz) => hertz * perHertz);
  return {
    region: regionOf(region, receiversOf(measurement)[0].length),
    unit: unitOf(measurement),
    antennas: distinct(receivers, emitters),
    directions: distinct(measurement.receiver_directions, towardsEmitters),
    isFarSweep: !receivers && !emitters && !traces,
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
