// A measurement's samples as numbers: {values, channels, length}, in C order.

import { bytesOfBase64 } from "./plot/field.js";

const GAIN_WINDOW = 0.06; // Of the record.
const ARRAYS = {
  "<i2": Int16Array,
  "<i4": Int32Array,
  "<f4": Float32Array,
  "<f8": Float64Array,
  "<c8": Float32Array,
  "<c16": Float64Array,
};

/** The traces, or the real part of a sweep or of I/Q traces, less any background. */
export function samplesOf({ traces, far_field: farField, samples, background }) {
  const own = realPartOf(traces?.values ?? farField ?? samples);
  if (background) realPartOf(background).values.forEach((value, at) => (own.values[at] -= value));
  return own;
}

function realPartOf(matrix) {
  if (!matrix.dtype) {
    const rows = matrix.real ?? matrix;
    return { values: new Float32Array(rows.flat()), channels: rows.length, length: rows[0].length };
  }
  const numbers = new ARRAYS[matrix.dtype](bytesOfBase64(matrix.data).buffer);
  const [channels, length] = matrix.shape;
  const values = new Float32Array(channels * length);
  const stride = numbers.length / values.length;
  for (let at = 0; at < values.length; at++) values[at] = numbers[stride * at];
  return { values, channels, length };
}

/** The `rows` of the samples, in that order. Traces lose their constant offset. */
export function chosenRows({ values, length }, rows, areTraces) {
  const chosen = new Float32Array(rows.length * length);
  rows.forEach((row, index) => {
    const own = values.subarray(row * length, (row + 1) * length);
    const offset = areTraces ? own.reduce((sum, value) => sum + value, 0) / length : 0;
    for (let at = 0; at < length; at++) chosen[index * length + at] = own[at] - offset;
  });
  return { values: chosen, channels: rows.length, length };
}

/** Less the mean of all channels, which holds the direct wave and every level echo. */
export function lessTheirMean({ values, channels, length }) {
  const [sums, counts] = [new Float64Array(length), new Uint32Array(length)];
  values.forEach((value, at) => {
    if (Number.isNaN(value)) return; // A dead channel.
    sums[at % length] += value;
    counts[at % length]++;
  });
  const rest = values.map((value, at) => value - sums[at % length] / counts[at % length]);
  return { values: rest, channels, length };
}

/** Each sample over the RMS of all channels around its time, so that deep, weak echoes show. */
export function withGain({ values, channels, length }) {
  const powers = new Float64Array(length);
  values.forEach((value, at) => (powers[at % length] += value ** 2 || 0));
  const reach = Math.ceil(GAIN_WINDOW * length * 0.5);
  const levels = powers.map((_, at) => {
    const near = powers.subarray(Math.max(0, at - reach), at + reach + 1);
    return Math.sqrt(near.reduce((sum, power) => sum + power) / near.length) || 1;
  });
  return { values: values.map((value, at) => value / levels[at % length]), channels, length };
}
