// Pointer, wheel and keys on a canvas, as drags and zooms.

const KEY_PIXELS = {
  ArrowLeft: [-12, 0],
  ArrowRight: [12, 0],
  ArrowUp: [0, -12],
  ArrowDown: [0, 12],
};
const KEY_ZOOMS = { "+": 1.15, "=": 1.15, "-": 1 / 1.15 };

export const clamp = (value, low, high) => Math.min(high, Math.max(low, value));

/**
 * Steer `view` while the canvas has the class `mode`. It has `drag(from, to)`, `nudge(step)` and
 * `magnify(factor, at)`, and perhaps `press(at)` and `release()`. Places are pixels of the canvas.
 */
export function steer(canvas, mode, view) {
  const pointers = new Map();
  const placeOf = (event) => [event.offsetX, event.offsetY];
  const listen = (type, handle) =>
    canvas.addEventListener(type, (event) => canvas.classList.contains(mode) && handle(event), {
      passive: false,
    });

  listen("pointerdown", (event) => {
    if (event.button !== 0) return;
    canvas.setPointerCapture(event.pointerId);
    pointers.set(event.pointerId, placeOf(event));
    view.press?.(pointers.size === 1 ? placeOf(event) : null);
  });
  listen("lostpointercapture", (event) => pointers.delete(event.pointerId) && view.release?.());
  listen("pointermove", (event) => {
    const [last, now] = [pointers.get(event.pointerId), placeOf(event)];
    if (!last) return;
    pointers.set(event.pointerId, now);
    const other = [...pointers.values()].find((place) => place !== now);
    if (!other) return view.drag(last, now);
    const gap = ([x, y]) => 1 + Math.hypot(x - other[0], y - other[1]);
    view.magnify(gap(now) / gap(last), other);
  });
  // The wheel scrolls the page until the plot is clicked. A pinch on a touchpad comes with Ctrl.
  listen("wheel", (event) => {
    if (document.activeElement !== canvas && !event.ctrlKey) return;
    event.preventDefault();
    view.magnify(Math.exp(-clamp(event.deltaY, -30, 30) / 250), placeOf(event));
  });
  listen("keydown", (event) => {
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    if (event.key in KEY_PIXELS) view.nudge(KEY_PIXELS[event.key]);
    else if (event.key in KEY_ZOOMS) view.magnify(KEY_ZOOMS[event.key]);
    else return;
    event.preventDefault();
  });
}
