// Traces from antennas along x as a section of what lies below: a place and a depth for each sample.

const FEWEST_STOPS = 4;

/**
 * The channels that share the shortest offset, by their place: all of a scan, and an array's
 * pulse-echo traces. Null unless these are traces from a level line along x.
 */
export function sectionOf(measurement) {
  const { receiver_positions: receivers, emitter_positions: given, traces } = measurement;
  if (!traces || !receivers || !(given || measurement.backscatter)) return null;
  const emitters = receivers.map((own, row) => given?.[row] ?? given?.[0] ?? own);
  const offsets = receivers.map(([x], row) => Math.abs(x - emitters[row][0]));
  const xs = receivers.map(([x], row) => (x + emitters[row][0]) / 2);
  const slack = 1e-4 * (most(xs) - least(xs));
  const line = receivers[0];
  const isOnLine = (point) => point.every((x, axis) => !axis || Math.abs(x - line[axis]) <= slack);
  if (!receivers.every(isOnLine) || !emitters.every(isOnLine)) return null;
  const offset = least(offsets);
  const rows = [...xs.keys()]
    .filter((row) => offsets[row] <= offset + slack)
    .sort((a, b) => xs[a] - xs[b]);
  const places = rows.map((row) => xs[row]);
  if (new Set(places).size < FEWEST_STOPS) return null;
  const depthBy = (pick) => depthLaw(measurement, line, offset, rows[0], pick);
  return {
    rows,
    places,
    line,
    // Where the speed or the time zero is a range, an echo's depth is one too.
    shallowest: depthBy((low) => low),
    likely: depthBy((low, high) => (low + high) / 2),
    deepest: depthBy((_, high) => high),
    isExact:
      !traces.start_time_range_s &&
      [measurement, ...(measurement.layers ?? [])].every(
        (medium, number) => medium.wave_speed && (!number || medium.depth != null),
      ),
  };
}

const least = (values) => values.reduce((a, b) => Math.min(a, b));
const most = (values) => values.reduce((a, b) => Math.max(a, b));

/** From a sample's number to the depth of its echo. `pick` chooses within each range. */
function depthLaw(measurement, line, offset, row, pick) {
  const { traces, layers = [], extra_path: extraPath = 0 } = measurement;
  const rangeOf = (medium) => medium.wave_speed_range ?? [medium.wave_speed, medium.wave_speed];
  const media = [{ ...measurement, depth: line.at(-1) }, ...layers];
  const speeds = media.flatMap(rangeOf);
  const stack = media.every(({ depth }) => depth != null)
    ? media.map((medium) => ({ top: medium.depth, speed: pick(...rangeOf(medium)) }))
    : [{ top: line.at(-1), speed: pick(least(speeds), most(speeds)) }];
  const start = traces.start_time_range_s
    ? pick(...traces.start_time_range_s)
    : traces.start_time_s;
  const delay = (extraPath[row] ?? extraPath) / stack[0].speed;
  return (sample) => {
    const time = Math.max(0, (start ?? 0) - delay + sample / traces.sample_rate_hz);
    let left = Math.sqrt(Math.max(0, time ** 2 - (offset / stack[0].speed) ** 2)) / 2;
    for (const [number, { top, speed }] of stack.entries()) {
      const crossing = ((stack[number + 1]?.top ?? Infinity) - top) / speed;
      if (left <= crossing) return top + speed * left;
      left -= crossing;
    }
  };
}

/** The last sample, from 0 to `length`, at which the rising `law` is no deeper than `depth`. */
export function sampleAt(law, depth, length) {
  let [low, high] = [0, length];
  while (high - low > 0.01) {
    const middle = (low + high) / 2;
    if (law(middle) <= depth) low = middle;
    else high = middle;
  }
  return low;
}
