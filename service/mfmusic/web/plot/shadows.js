// The shadows of an isosurface on the walls of its box, as in the paper's figures.

import { canvasOf } from "./canvas.js";
import { residual } from "./surface-nets.js";

const PIXELS = 400;

/** The two axes that span the wall across `axis`. */
export const wallAxes = (axis) => [0, 1, 2].filter((other) => other !== axis);

/** For each axis, an image that is opaque where a line along that axis meets the surface. */
export function shadowsOf({ values, shape }, level) {
  const [nx, ny, nz] = shape;
  const highest = [new Float32Array(ny * nz), new Float32Array(nx * nz), new Float32Array(nx * ny)];
  const [alongX, alongY, alongZ] = highest;
  for (let x = 0, at = 0; x < nx; x++) {
    for (let y = 0; y < ny; y++) {
      for (let z = 0; z < nz; z++, at++) {
        alongX[y * nz + z] = Math.max(alongX[y * nz + z], values[at]);
        alongY[x * nz + z] = Math.max(alongY[x * nz + z], values[at]);
        alongZ[x * ny + y] = Math.max(alongZ[x * ny + y], values[at]);
      }
    }
  }
  return highest.map((wall, axis) =>
    mask(
      wall.map(residual),
      wallAxes(axis).map((other) => shape[other]),
      residual(level),
    ),
  );
}

function mask(residuals, [columns, rows], limit) {
  const image = new ImageData(PIXELS, PIXELS);
  for (let down = 0; down < PIXELS; down++) {
    const v = ((down + 0.5) / PIXELS) * (rows - 1);
    for (let across = 0; across < PIXELS; across++) {
      const u = ((across + 0.5) / PIXELS) * (columns - 1);
      const at = Math.floor(u) * rows + Math.floor(v);
      const [s, t] = [u - Math.floor(u), v - Math.floor(v)];
      const near = (1 - t) * residuals[at] + t * residuals[at + 1];
      const far = (1 - t) * residuals[at + rows] + t * residuals[at + rows + 1];
      if ((1 - s) * near + s * far < limit) image.data[4 * (down * PIXELS + across) + 3] = 255;
    }
  }
  return canvasOf(image);
}

/** `corners` are a wall's on the sheet: its origin, then along its first axis, and on round. */
export function drawShadow({ pen, colour }, shadow, [origin, first, , second]) {
  const ink = shadow.getContext("2d");
  Object.assign(ink, { globalCompositeOperation: "source-in", fillStyle: colour("shadow") });
  ink.fillRect(0, 0, PIXELS, PIXELS);
  pen.save();
  pen.globalAlpha = 0.5;
  const edge = (corner) => [corner[0] - origin[0], corner[1] - origin[1]];
  pen.transform(...edge(first), ...edge(second), origin[0], origin[1]);
  pen.drawImage(shadow, 0, 0, 1, 1);
  pen.restore();
}
