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

export const EXAMPLES = [
  { name: "Example 1", note: "3-D, one wave", load: bundled("paper-example-1") },
  { name: "Example 2", note: "3-D, backscatter", load: bundled("paper-example-2") },
  { name: "Three discs", note: "2-D, simulated", load: simulateDiscs },
];
