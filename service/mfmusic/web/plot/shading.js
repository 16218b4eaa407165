// Draws a mesh with a depth buffer and a normal at every pixel. It needs no WebGL, which remote
// desktops and laboratory computers often lack.

import { canvasOf } from "./canvas.js";

const OVERSAMPLING = 2;
const SURFACE = [38, 166, 184];
const LIGHT = [-0.42, 0.57, 0.71]; // Unit vectors in the view: right, up, towards the viewer.
const HALFWAY = [-0.227, 0.308, 0.924];

export function drawMesh({ pen, width, height }, mesh, camera) {
  const places = mesh.points.map(camera.place);
  let [left, top, right, bottom] = [width, height, 0, 0];
  for (const [x, y] of places) {
    [left, right] = [Math.min(left, x), Math.max(right, x)];
    [top, bottom] = [Math.min(top, y), Math.max(bottom, y)];
  }
  [left, top] = [Math.floor(Math.max(left, 0)), Math.floor(Math.max(top, 0))];
  const size = [
    Math.ceil(Math.min(right, width)) - left,
    Math.ceil(Math.min(bottom, height)) - top,
  ];
  if (size[0] <= 0 || size[1] <= 0) return;

  const image = new ImageData(OVERSAMPLING * size[0], OVERSAMPLING * size[1]);
  const nearest = new Float32Array(image.width * image.height).fill(-Infinity);
  const vertices = places.map(([x, y, near], index) => {
    const [nx, ny, nz] = camera.turn(mesh.normals[index]);
    return {
      x: OVERSAMPLING * (x - left) - 0.5,
      y: OVERSAMPLING * (y - top) - 0.5,
      near,
      nx,
      ny,
      nz,
    };
  });
  const { triangles } = mesh;
  for (let at = 0; at < triangles.length; at += 3) {
    fill(
      image,
      nearest,
      vertices[triangles[at]],
      vertices[triangles[at + 1]],
      vertices[triangles[at + 2]],
    );
  }
  pen.drawImage(canvasOf(image), left, top, ...size);
}

function fill({ data, width, height }, nearest, a, b, c) {
  const area = (b.x - a.x) * (c.y - a.y) - (c.x - a.x) * (b.y - a.y);
  if (area === 0) return;
  const left = Math.max(0, Math.ceil(Math.min(a.x, b.x, c.x)));
  const right = Math.min(width - 1, Math.max(a.x, b.x, c.x));
  const bottom = Math.min(height - 1, Math.max(a.y, b.y, c.y));
  for (let y = Math.max(0, Math.ceil(Math.min(a.y, b.y, c.y))); y <= bottom; y++) {
    for (let x = left; x <= right; x++) {
      const u = ((b.x - x) * (c.y - y) - (c.x - x) * (b.y - y)) / area;
      const v = ((c.x - x) * (a.y - y) - (a.x - x) * (c.y - y)) / area;
      const w = 1 - u - v;
      if (u < -1e-9 || v < -1e-9 || w < -1e-9) continue;
      const near = u * a.near + v * b.near + w * c.near;
      const pixel = y * width + x;
      if (near <= nearest[pixel]) continue;
      nearest[pixel] = near;
      const nx = u * a.nx + v * b.nx + w * c.nx;
      const ny = u * a.ny + v * b.ny + w * c.ny;
      shade(data, 4 * pixel, nx, ny, u * a.nz + v * b.nz + w * c.nz);
    }
  }
}

// Blinn and Phong's model, with light that wraps round so that the far side keeps its shape.
function shade(data, at, x, y, z) {
  const length = Math.sqrt(x * x + y * y + z * z) || 1;
  const lit = (1 + (x * LIGHT[0] + y * LIGHT[1] + z * LIGHT[2]) / length) / 2;
  let gloss = Math.max(0, (x * HALFWAY[0] + y * HALFWAY[1] + z * HALFWAY[2]) / length);
  for (let squaring = 0; squaring < 5; squaring++) gloss *= gloss;
  for (let channel = 0; channel < 3; channel++) {
    data[at + channel] = SURFACE[channel] * (0.45 + 0.7 * lit * lit) + 90 * gloss;
  }
  data[at + 3] = 255;
}
