// The direction and zoom of the 3-D view, steered by pointer, wheel and keys.

const START = { azimuth: -0.98, elevation: 0.44, zoom: 1 }; // Radians; azimuth from +x towards +y.
const RADIANS_PER_PIXEL = 0.008;
const KEY_PIXELS = {
  ArrowLeft: [-12, 0],
  ArrowRight: [12, 0],
  ArrowUp: [0, -12],
  ArrowDown: [0, 12],
};
const KEY_ZOOMS = { "+": 1.15, "=": 1.15, "-": 1 / 1.15 };

const clamp = (value, low, high) => Math.min(high, Math.max(low, value));
const dot = (a, b) => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];

export class Orbit {
  #canvas;
  #onChange;
  #pointers = new Map();

  constructor(canvas, onChange) {
    this.#canvas = canvas;
    this.#onChange = onChange;
    const listen = (type, handle) =>
      canvas.addEventListener(type, (event) => canvas.matches(".turns") && handle(event), {
        passive: false,
      });
    listen("pointerdown", (event) => {
      canvas.setPointerCapture(event.pointerId);
      this.#pointers.set(event.pointerId, event);
    });
    listen("lostpointercapture", (event) => this.#pointers.delete(event.pointerId));
    listen("pointermove", (event) => this.#move(event));
    listen("wheel", (event) => this.#scroll(event));
    listen("keydown", (event) => this.#press(event));
  }

  enable(isEnabled) {
    this.#canvas.classList.toggle("turns", isEnabled);
    this.#canvas.tabIndex = isEnabled ? 0 : -1;
    this.reset();
  }

  reset() {
    Object.assign(this, START);
    this.#onChange();
  }

  /** An orthographic, right-handed view of the box, with z upwards. */
  camera(bounds, { width, height }) {
    const [cosA, sinA] = [Math.cos(this.azimuth), Math.sin(this.azimuth)];
    const [cosE, sinE] = [Math.cos(this.elevation), Math.sin(this.elevation)];
    const right = [-sinA, cosA, 0];
    const up = [-sinE * cosA, -sinE * sinA, cosE];
    const toViewer = [cosE * cosA, cosE * sinA, sinE];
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

  #turn(right, down) {
    this.azimuth -= right * RADIANS_PER_PIXEL;
    this.elevation = clamp(this.elevation + down * RADIANS_PER_PIXEL, -Math.PI / 2, Math.PI / 2);
    this.#onChange();
  }

  #magnify(factor) {
    this.zoom = clamp(this.zoom * factor, 0.5, 8);
    this.#onChange();
  }

  #move(event) {
    const last = this.#pointers.get(event.pointerId);
    if (!last) return;
    this.#pointers.set(event.pointerId, event);
    const other = [...this.#pointers.values()].find((pointer) => pointer !== event);
    if (!other) return this.#turn(event.clientX - last.clientX, event.clientY - last.clientY);
    const gap = (pointer) =>
      1 + Math.hypot(pointer.clientX - other.clientX, pointer.clientY - other.clientY);
    this.#magnify(gap(event) / gap(last));
  }

  // The wheel scrolls the page until the plot is clicked. A pinch on a touchpad comes with Ctrl.
  #scroll(event) {
    if (document.activeElement !== this.#canvas && !event.ctrlKey) return;
    event.preventDefault();
    this.#magnify(Math.exp(-clamp(event.deltaY, -30, 30) / 250));
  }

  #press(event) {
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    if (event.key in KEY_PIXELS) this.#turn(...KEY_PIXELS[event.key]);
    else if (event.key in KEY_ZOOMS) this.#magnify(KEY_ZOOMS[event.key]);
    else return;
    event.preventDefault();
  }
}
