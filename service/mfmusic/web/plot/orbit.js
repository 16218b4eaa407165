// The direction and zoom of the 3-D view, steered by pointer, wheel and keys.

import { clamp, steer } from "./gestures.js";

const START = { azimuth: -0.98, elevation: 0.44, zoom: 1 }; // Radians; azimuth from +x towards +y.
const RADIANS_PER_PIXEL = 0.008;

const dot = (a, b) => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];

export class Orbit {
  #canvas;
  #onChange;

  constructor(canvas, onChange) {
    this.#canvas = canvas;
    this.#onChange = onChange;
    steer(canvas, "turns", this);
  }

  enable(isEnabled) {
    this.#canvas.classList.toggle("turns", isEnabled);
    this.reset();
  }

  reset() {
    Object.assign(this, START);
    this.#onChange();
  }

  /** An orthographic, right-handed view of the box, with z upwards unless `isDown`. */
  camera(bounds, { width, height }, isDown) {
    const [cosA, sinA] = [Math.cos(this.azimuth), Math.sin(this.azimuth)];
    const [cosE, sinE] = [Math.cos(this.elevation), Math.sin(this.elevation)];
    const [right, up, toViewer] = [
      [-sinA, cosA, 0],
      [-sinE * cosA, -sinE * sinA, cosE],
      [cosE * cosA, cosE * sinA, sinE],
    ].map(([x, y, z]) => (isDown ? [x, -y, -z] : [x, y, z])); // Half a turn, which mirrors nothing.
    const middle = bounds.map(([low, high]) => (low + high) / 2);
    const diagonal = Math.hypot(...bounds.map(([low, high]) => high - low));
    const pixels = (this.zoom * Math.min(width - 48, height)) / diagonal;
    /** [x, y] on the sheet, and the nearness to the viewer. */
    const place = (point) => {
      const offset = [point[0] - middle[0], point[1] - middle[1], point[2] - middle[2]];
      const y = 0.48 * height - pixels * dot(offset, up);
      return [width / 2 + pixels * dot(offset, right), y, pixels * dot(offset, toViewer)];
    };
    const turn = (vector) => [dot(vector, right), dot(vector, up), dot(vector, toViewer)];
    return { place, turn, toViewer, middle };
  }

  drag(from, to) {
    this.nudge([to[0] - from[0], to[1] - from[1]]);
  }

  nudge([right, down]) {
    this.azimuth -= right * RADIANS_PER_PIXEL;
    this.elevation = clamp(this.elevation + down * RADIANS_PER_PIXEL, -Math.PI / 2, Math.PI / 2);
    this.#onChange();
  }

  magnify(factor) {
    this.zoom = clamp(this.zoom * factor, 0.5, 8);
    this.#onChange();
  }
}
