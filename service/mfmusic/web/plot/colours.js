// The colours that the flat pictures share.

export const MARKER = "#ff9552";
export const DOUBTED = "#d5dce1";
export const INTERFACE = "#8fd8ff";
export const REFLECTOR = "#f9a8e0";
export const INK = "#101828"; // Outlines a mark, so that it shows on any colour.
// Lightness rises steadily, so that the order survives grey print and colour blindness.
const COLOURS = [
  [13, 16, 48],
  [30, 58, 112],
  [22, 112, 138],
  [52, 166, 134],
  [160, 212, 98],
  [255, 246, 170],
];

export function rgbaOf(share) {
  const place = share * (COLOURS.length - 1);
  const index = Math.min(Math.floor(place), COLOURS.length - 2);
  const [from, to] = [COLOURS[index], COLOURS[index + 1]];
  return [...from.map((value, channel) => value + (to[channel] - value) * (place - index)), 255];
}
