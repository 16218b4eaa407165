// An isosurface by surface nets (Gibson 1998): a vertex in each cell that the surface crosses,
// and a quadrilateral around each edge of the grid that it crosses.

/**
 * Near a scatterer the indicator is one over a distance, so it is its reciprocal that is
 * interpolated: a peak then gives a round surface however high it is.
 */
export const residual = (value) => 1 / Math.min(Math.max(value, 1e-30), 1e30);

/** {points [n][3], normals [n][3], triangles [3m]}, or null beyond `mostTriangles`. */
export function surfaceNet(field, level, mostTriangles) {
  const {
    values,
    shape: [nx, ny, nz],
  } = field;
  const strides = [ny * nz, nz, 1];
  const corners = Array.from({ length: 8 }, (_, corner) =>
    strides.reduce((offset, stride, axis) => offset + stride * bit(corner, axis), 0),
  );
  const vertexOfCell = new Int32Array(values.length);
  const mesh = { points: [], normals: [], triangles: [] };
  for (let x = 0; x < nx - 1; x++) {
    for (let y = 0; y < ny - 1; y++) {
      for (let z = 0, cell = (x * ny + y) * nz; z < nz - 1; z++, cell++) {
        let inside = 0;
        for (let corner = 0; corner < 8; corner++) {
          if (values[cell + corners[corner]] > level) inside |= 1 << corner;
        }
        if (inside === 0 || inside === 255) continue;
        const index = [x, y, z];
        vertexOfCell[cell] = mesh.points.length;
        const heights = corners.map((offset) => residual(values[cell + offset]) - residual(level));
        const within = meanCrossing(heights, inside);
        mesh.points.push(
          field.axes.map((axis, a) => axis[index[a]] + within[a] * (axis[1] - axis[0])),
        );
        mesh.normals.push(normalAt(field, strides, index, within));
        for (let axis = 0; axis < 3; axis++) {
          const [u, v] = [(axis + 1) % 3, (axis + 2) % 3];
          if (bit(inside, 0) === bit(inside, 1 << axis) || !index[u] || !index[v]) continue;
          const around = [0, strides[u], strides[u] + strides[v], strides[v]];
          const [a, b, c, d] = around.map((back) => vertexOfCell[cell - back]);
          mesh.triangles.push(a, b, c, a, c, d);
        }
      }
    }
    if (mesh.triangles.length > 3 * mostTriangles) return null;
  }
  return mesh;
}

const bit = (number, place) => (number >> place) & 1;

/** The mean of the points where the surface crosses a cell's edges, in shares of the cell. */
function meanCrossing(heights, inside) {
  const sum = [0, 0, 0];
  let count = 0;
  for (let from = 0; from < 8; from++) {
    for (let axis = 0; axis < 3; axis++) {
      const to = from | (1 << axis);
      if (bit(inside, from) === bit(inside, to)) continue;
      for (let a = 0; a < 3; a++) sum[a] += bit(from, a);
      sum[axis] += heights[from] / (heights[from] - heights[to]) || 0;
      count++;
    }
  }
  return sum.map((total) => total / count);
}

/** The outward unit normal: central differences at the cell's corners, blended. */
function normalAt({ values, shape, axes }, strides, index, within) {
  const gradient = [0, 0, 0];
  for (let corner = 0; corner < 8; corner++) {
    let [weight, offset] = [1, 0];
    for (let a = 0; a < 3; a++) {
      weight *= bit(corner, a) ? within[a] : 1 - within[a];
      offset += (index[a] + bit(corner, a)) * strides[a];
    }
    for (let a = 0; a < 3; a++) {
      const step = index[a] + bit(corner, a);
      const [back, ahead] = [step > 0 ? 1 : 0, step < shape[a] - 1 ? 1 : 0];
      const rise =
        residual(values[offset + ahead * strides[a]]) -
        residual(values[offset - back * strides[a]]);
      gradient[a] += (weight * rise) / (axes[a][step + ahead] - axes[a][step - back]);
    }
  }
  const length = Math.hypot(...gradient) || 1;
  return gradient.map((component) => component / length);
}
