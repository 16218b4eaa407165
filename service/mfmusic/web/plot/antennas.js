// Antennas as small triangles. Those that would shrink the picture too much stand at its edge.

const MOST_GROWTH = 2.2; // Of the picture's longest side.
const SIZE = 5; // Pixels.

const longestSide = (bounds) => Math.max(...bounds.map(([low, high]) => high - low));

/** The `bounds` to draw, and `marks` of {position, isInPlace}, along the drawn `axes`. */
export function withAntennas(box, { antennas, directions }, axes) {
  const drawn = (point) => axes.map((axis) => point[axis]);
  const points = antennas.map(drawn);
  const pad = Math.min(longestSide(box) / 30, ...box.map(([low, high]) => (high - low) / 6));
  const all = box.map((ends, axis) =>
    points.reduce(
      ([low, high], point) => [Math.min(low, point[axis] - pad), Math.max(high, point[axis] + pad)],
      ends,
    ),
  );
  const bounds = longestSide(all) <= MOST_GROWTH * longestSide(box) ? all : box;
  const middle = bounds.map(([low, high]) => (low + high) / 2);
  // How far along `way` from the middle the edge is.
  const reach = (way) =>
    Math.min(...way.map((x, axis) => (bounds[axis][1] - middle[axis]) / Math.abs(x)));
  const atEdge = (way) => ({
    position: way.map((x, axis) => middle[axis] + 0.97 * reach(way) * x),
    isInPlace: false,
  });
  const marks = points.map((position) => {
    const way = position.map((x, axis) => x - middle[axis]);
    return reach(way) >= 1 ? { position, isInPlace: true } : atEdge(way);
  });
  const far = directions.map(drawn).filter((way) => way.some(Boolean));
  // In perspective, a mark on a wall would seem to float among the bodies.
  if (axes.length === 3) return { bounds, marks: marks.filter((mark) => mark.isInPlace) };
  return { bounds, marks: [...marks, ...far.map(atEdge)] };
}

export function drawAntennas(sheet, marks, place) {
  const taken = new Set(); // The stops of a scan would else merge into one dark band.
  for (const { position, isInPlace } of marks) {
    const [x, y] = place(position);
    const [column, row] = [x, y].map((pixel) => Math.round(pixel / SIZE));
    if (taken.has(`${column} ${row}`)) continue;
    for (const step of [-1, 0, 1]) taken.add(`${column + step} ${row}`);
    const corners = [
      [x - SIZE, y - SIZE * 0.7],
      [x + SIZE, y - SIZE * 0.7],
      [x, y + SIZE],
    ];
    sheet.path(
      corners,
      isInPlace ? { fill: "#ffffff", stroke: "#101828" } : { stroke: "#9aabb6", lineWidth: 1.3 },
    );
  }
}

export function antennaKey(marks) {
  const near = marks.some((mark) => mark.isInPlace) ? " White triangles are antennas." : "";
  const far = marks.some((mark) => !mark.isInPlace)
    ? " Open triangles at the edge are the directions of distant antennas."
    : "";
  return near + far;
}
