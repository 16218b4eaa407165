// The part of a flat picture that is in view, and a box that is dragged on it.

import { clamp, steer } from "./gestures.js";

const MOST_ZOOM = 32; // Beyond the zoom at which both axes have one scale.
const BUTTON_ZOOM = 2;
const KEY_STRIDE = 4;
const SMALLEST_BOX = 6; // Pixels; anything less was a click.

export class Viewport {
  #canvas;
  #tools;
  #onChange;
  #onBox;
  #stretch = 1;
  #zoom = 1;
  #corner = [0, 0]; // The top left of what is in view, as shares of the whole.
  #frame = null;
  #box = null; // Two corners, while it is dragged.

  /** `onBox` gets [[x0, x1], [y0, y1]]. `tools` holds the buttons, and the choice of what drags do. */
  constructor(canvas, tools, onChange, onBox) {
    [this.#canvas, this.#tools, this.#onChange, this.#onBox] = [canvas, tools, onChange, onBox];
    steer(canvas, "pans", this);
    tools.querySelector(".zoom-in").onclick = () => this.magnify(BUTTON_ZOOM);
    tools.querySelector(".zoom-out").onclick = () => this.magnify(1 / BUTTON_ZOOM);
    tools.addEventListener("change", () => this.#showMode());
  }

  /** `stretch` is how much the whole picture magnifies its vertical axis. Zooming undoes that. */
  open({ isEnabled = true, takesBox = true, stretch = 1 }) {
    this.#canvas.classList.toggle("pans", isEnabled);
    this.#tools.hidden = !isEnabled;
    this.#tools.querySelector(".switch").hidden = !takesBox;
    this.#stretch = stretch;
    this.#showMode();
    this.reset();
  }

  reset() {
    [this.#zoom, this.#corner, this.#box] = [1, [0, 0], null];
    this.#onChange();
  }

  /** The part of `bounds` that fills the rectangle, with `place` from a point to its pixel. */
  frame({ left, top, width, height }, bounds, isDown) {
    const ends = [bounds[0], isDown ? bounds[1] : bounds[1].toReversed()];
    const [[x0, x1], [y0, y1]] = ends.map(([first, last], axis) =>
      [0, this.#shares[axis]].map((share) => first + (last - first) * (this.#corner[axis] + share)),
    );
    const [across, down] = [width / (x1 - x0), height / (y1 - y0)];
    this.#frame = {
      ...{ left, top, width, height },
      shown: [[x0, x1], isDown ? [y0, y1] : [y1, y0]],
      place: ([x, y]) => [left + across * (x - x0), top + down * (y - y0)],
      pointAt: ([x, y]) => [x0 + (x - left) / across, y0 + (y - top) / down],
      dragged: this.#box,
    };
    return this.#frame;
  }

  press(at) {
    const takesBox = at && this.#frame && this.#canvas.classList.contains("marks");
    this.#box = takesBox ? [this.#inside(at), this.#inside(at)] : null;
  }

  drag(from, to) {
    if (!this.#box) return this.#shift([from[0] - to[0], from[1] - to[1]]);
    this.#box = [this.#box[0], this.#inside(to)];
    this.#onChange();
  }

  release() {
    const box = this.#box;
    this.#box = null;
    this.#onChange();
    if (!box || [0, 1].some((axis) => Math.abs(box[1][axis] - box[0][axis]) < SMALLEST_BOX)) return;
    const corners = box.map(this.#frame.pointAt);
    this.#onBox([0, 1].map((axis) => corners.map((point) => point[axis]).sort((a, b) => a - b)));
  }

  nudge(step) {
    this.#shift(step.map((pixels) => KEY_STRIDE * pixels));
  }

  /** What lies at the pixel `at`, or else in the middle, stays where it is. */
  magnify(factor, at) {
    if (!this.#frame) return;
    const { left, top, width, height } = this.#frame;
    const [x, y] = at ? this.#inside(at) : [left + width / 2, top + height / 2];
    const before = this.#shares;
    this.#zoom = clamp(this.#zoom * factor, 1, MOST_ZOOM * this.#stretch);
    const anchor = [(x - left) / width, (y - top) / height];
    this.#move(anchor.map((share, axis) => share * (before[axis] - this.#shares[axis])));
  }

  get #shares() {
    return [1 / this.#zoom, Math.min(1, this.#stretch / this.#zoom)];
  }

  #shift([right, down]) {
    if (!this.#frame) return;
    const [across, up] = this.#shares;
    this.#move([(across * right) / this.#frame.width, (up * down) / this.#frame.height]);
  }

  #move(shares) {
    this.#corner = shares.map((by, axis) =>
      clamp(this.#corner[axis] + by, 0, 1 - this.#shares[axis]),
    );
    this.#onChange();
  }

  #inside([x, y]) {
    const { left, top, width, height } = this.#frame;
    return [clamp(x, left, left + width), clamp(y, top, top + height)];
  }

  #showMode() {
    const choice = this.#tools.querySelector(".switch:not([hidden]) :checked");
    this.#canvas.classList.toggle("marks", !this.#tools.hidden && choice?.value === "region");
  }
}
