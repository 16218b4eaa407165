// The bundled examples. Each is loaded as a file, and read as any other.

import { post, request } from "./service.js";

const bundled = (name) => () => request(`static/examples/${name}.json`, { as: "blob" });

async function simulateDiscs() {
  const angles = Array.from({ length: 9 }, (_, index) => 0.2 + (2 * Math.PI * index) / 9);
  const { measurement } = await post("v1/simulations", {
    setup: {
      wavenumbers: Array.from({ length: 32 }, (_, index) => ((index + 1) * Math.PI) / 20),
      receiver_directions: angles.map((angle) => [Math.cos(angle), Math.sin(angle)]),
      backscatter: true,
    },
    bodies: [
      { position: [2.5, 1.5], radius: 0.06, q1: 1 },
      { position: [-2, 3], radius: 0.05, q1: 1.2 },
      { position: [-0.5, -2.5], radius: 0.05, q1: 1 },
    ],
    noise: 0.05,
  });
  return JSON.stringify({ measurement, region: { radius: 5 } });
}

/** Traces of `bodies` below antennas along x. `fields` replace some of the measurement's. */
async function simulateTraces({ pairs, bodies, speed, pulse, region, fields }) {
  const [emitters, receivers] = [0, 1].map((end) => pairs.map((pair) => [pair[end], 0]));
  const { measurement } = await post("v1/simulations", {
    setup: { emitter_positions: emitters, receiver_positions: receivers, wave_speed: speed },
    pulse,
    bodies,
    model: "point",
    noise: 0.2,
  });
  return JSON.stringify({ measurement: { ...measurement, ...fields }, region });
}

const steps = (count, first, step) => Array.from({ length: count }, (_, n) => first + n * step);

const simulateScan = () =>
  simulateTraces({
    pairs: steps(81, 0, 0.015).map((stop) => [stop - 0.02, stop + 0.02]),
    bodies: [
      [0.24, 0.12],
      [0.48, 0.2],
      [0.72, 0.15],
      [0.96, 0.26],
    ].map((position) => ({ position, radius: 0.004, q1: 2 })),
    speed: 1.15e8,
    pulse: { center_hz: 1.6e9, bandwidth_hz: 1.4e9, sample_rate_hz: 2.5e10, length: 200 },
    region: { lower: [0, 0.05], upper: [1.2, 0.4] },
  });

function simulateArray() {
  const elements = steps(16, -0.0075, 0.001);
  return simulateTraces({
    pairs: elements.flatMap((emitter, n) => elements.slice(n).map((other) => [emitter, other])),
    bodies: [
      [-0.004, 0.014],
      [0.001, 0.021],
      [0.005, 0.017],
    ].map((position) => ({ position, radius: 1e-4, q1: -0.6 })),
    speed: 5900,
    pulse: { center_hz: 5e6, bandwidth_hz: 3.5e6, sample_rate_hz: 4e7, length: 400 },
    region: { lower: [-0.01, 0.008], upper: [0.01, 0.026] },
  });
}

export const EXAMPLES = [
  { name: "Radar scan", note: "bars in concrete", load: simulateScan },
  { name: "Array", note: "holes in steel", load: simulateArray },
  { name: "Example 1", note: "3-D, one wave", load: bundled("paper-example-1") },
  { name: "Example 2", note: "3-D, backscatter", load: bundled("paper-example-2") },
  { name: "Three discs", note: "2-D, simulated", load: simulateDiscs },
];
