// What the plots share: a sharp canvas in the page's colours, ticks, text and images.

import { significant } from "../text.js";

export const AXIS_FONT = 'italic 17px Georgia, "Times New Roman", serif';

/** A cleared sheet that is drawn on in CSS pixels. */
export function prepare(canvas) {
  const { clientWidth: width, clientHeight: height } = canvas;
  canvas.width = Math.round(width * devicePixelRatio);
  canvas.height = Math.round(height * devicePixelRatio);
  const pen = canvas.getContext("2d");
  pen.scale(devicePixelRatio, devicePixelRatio);
  pen.lineJoin = "round";
  const style = getComputedStyle(canvas);
  const colour = (name) => style.getPropertyValue(`--${name}`);

  function write(
    text,
    [x, y],
    { align = "center", ink = colour("muted"), font, bold, halo, upright } = {},
  ) {
    pen.save();
    pen.translate(x, y);
    if (upright) pen.rotate(-Math.PI / 2);
    pen.font = font ?? `${bold ? "700 13px" : "12px"} ${style.fontFamily}`;
    Object.assign(pen, { textAlign: align, textBaseline: "middle", fillStyle: ink });
    if (halo) Object.assign(pen, { strokeStyle: halo, lineWidth: 3 }).strokeText(text, 0, 0);
    pen.fillText(text, 0, 0);
    pen.restore();
  }

  function paint({ stroke, fill, lineWidth = 1, dash = [] }) {
    if (fill) Object.assign(pen, { fillStyle: fill }).fill();
    pen.setLineDash(dash);
    if (stroke) Object.assign(pen, { strokeStyle: stroke, lineWidth }).stroke();
  }

  function path(points, look) {
    pen.beginPath();
    for (const [x, y] of points) pen.lineTo(x, y);
    if (points.length > 2) pen.closePath();
    paint(look);
  }

  function circle([x, y], radius, look) {
    pen.beginPath();
    pen.arc(x, y, radius, 0, 2 * Math.PI);
    paint(look);
  }

  return { pen, width, height, colour, write, path, circle };
}

export function onRedrawNeeded(canvas, redraw) {
  new ResizeObserver(redraw).observe(canvas);
  matchMedia("(prefers-color-scheme: dark)").addEventListener("change", redraw);
}

/** At most about `most` round values from `low` to `high`, as {value, text}. */
export function ticks([low, high], most, factor = 1) {
  const least = (high - low) / Math.max(most, 2);
  if (!(least > 0)) return [];
  const power = 10 ** Math.floor(Math.log10(least));
  const step = power * [1, 2, 5, 10].find((times) => times * power >= least);
  const first = Math.ceil(low / step - 1e-6);
  const count = Math.floor(high / step + 1e-6) - first + 1;
  return Array.from({ length: count }, (_, index) => {
    const value = (first + index) * step;
    return { value, text: significant(value * factor, 10) };
  });
}

/** A canvas whose pixel (column, row) is `rgbaAt(column, row)`. */
export function imageOf(width, height, rgbaAt) {
  const pixels = new ImageData(width, height);
  for (let row = 0; row < height; row++) {
    for (let column = 0; column < width; column++) {
      pixels.data.set(rgbaAt(column, row), 4 * (row * width + column));
    }
  }
  return canvasOf(pixels);
}

export function canvasOf(pixels) {
  const canvas = new OffscreenCanvas(pixels.width, pixels.height);
  canvas.getContext("2d").putImageData(pixels, 0, 0);
  return canvas;
}
