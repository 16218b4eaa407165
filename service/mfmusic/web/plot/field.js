// An indicator on a grid: {axes [d][n], shape [d], values}, in C order with index [x][y][z].

const MOST_POINTS_PER_AXIS = { 2: 16384, 3: 128 }; // No browser refuses an image of this width.
const MOST_POINTS = { 2: 1001 ** 2, 3: Infinity };

export const pointCount = ({ shape }) => shape.reduce((product, size) => product * size);

export function bytesOfBase64(data) {
  const text = atob(data);
  const bytes = new Uint8Array(text.length);
  for (let index = 0; index < text.length; index++) bytes[index] = text.charCodeAt(index);
  return bytes;
}

export const valuesOfBase64 = (data) => new Float32Array(bytesOfBase64(data).buffer);

/** The job has told the shape and type already, so the file's header can be skipped. */
export const valuesOfNpy = (file, count) =>
  new Float32Array(file, file.byteLength - 4 * count, count);

/** A field that is small enough to draw. */
export function fieldOf({ axes, shape }, values) {
  const most = MOST_POINTS_PER_AXIS[shape.length];
  // A long line is thinned along its length alone, since it has few points across.
  if (shape.length === 2 && Math.min(...shape) * most <= MOST_POINTS[2]) {
    const factors = shape.map((size) => Math.ceil(size / most));
    const field = { axes, shape, values };
    return Math.max(...factors) > 1 ? coarsened(field, factors) : field;
  }
  const excess = Math.sqrt(values.length / MOST_POINTS[shape.length]);
  const factor = Math.ceil(Math.max(excess, Math.max(...shape) / most));
  const field = { axes, shape, values };
  return factor > 1 ? coarsened(field, factor) : field;
}

/**
 * Each new point takes the largest of the old ones nearest to it, so that no peak is lost.
 * `factor` is one number, or one an axis.
 */
export function coarsened({ axes, shape, values }, factor) {
  const sizes = shape.map((size, axis) => Math.max(2, Math.ceil(size / (factor[axis] ?? factor))));
  const [xs, ys, zs = [0]] = shape.map((size, axis) =>
    Array.from({ length: size }, (_, index) =>
      Math.round((index * (sizes[axis] - 1)) / (size - 1)),
    ),
  );
  const pooled = new Float32Array(pointCount({ shape: sizes }));
  let from = 0;
  for (const x of xs) {
    for (const y of ys) {
      const row = (x * sizes[1] + y) * (sizes[2] ?? 1);
      for (const z of zs) pooled[row + z] = Math.max(pooled[row + z], values[from++]);
    }
  }
  const spread = (axis, size) =>
    Array.from(
      { length: size },
      (_, index) => axis[0] + ((axis.at(-1) - axis[0]) * index) / (size - 1),
    );
  return {
    axes: axes.map((axis, index) => spread(axis, sizes[index])),
    shape: sizes,
    values: pooled,
  };
}

/** The value at the grid point nearest to `position`, or undefined outside the grid. */
export function valueNear({ axes, values }, position) {
  let offset = 0;
  for (const [index, axis] of axes.entries()) {
    const step = Math.round(
      ((position[index] - axis[0]) / (axis.at(-1) - axis[0])) * (axis.length - 1),
    );
    if (step < 0 || step >= axis.length) return undefined;
    offset = offset * axis.length + step;
  }
  return values[offset];
}
