// Numbers, dates and names as people read and type them.

const withMinus = (text) => text.replace(/^-(?=[0.]*$)/, "").replaceAll("-", "−");

export function significant(value, digits = 3) {
  const size = Math.abs(value);
  const plain = size === 0 || (size >= 1e-4 && size < 1e6);
  const text = plain ? String(Number(value.toPrecision(digits))) : value.toExponential(digits - 1);
  return withMinus(text.replace(/\.?0*e\+?/, "e"));
}

export const fixed = (value, decimals) => withMinus(value.toFixed(decimals));

/** The decimals that show `digits` digits of `size`. */
export function decimalsFor(size, digits) {
  return Math.min(20, Math.max(0, digits - 1 - Math.floor(Math.log10(size))));
}

/** To two digits of its uncertainty, where it has one, as in (1.204 ± 0.012)e8. */
export function measured(value, std, digits = 6) {
  if (!std) return significant(value, digits);
  const size = Math.max(Math.abs(value), std);
  const power = size >= 1e-4 && size < 1e5 ? 0 : Math.floor(Math.log10(size));
  const spread = Math.max(std, 1e-7 * size) / 10 ** power;
  const decimals = decimalsFor(spread, 2);
  const text = `${fixed(value / 10 ** power, decimals)} ± ${fixed(spread, decimals)}`;
  return power ? `(${text})e${significant(power)}` : text;
}

export const HERTZ = { GHz: 1e9, MHz: 1e6, kHz: 1e3, Hz: 1 };
export const SECONDS = { s: 1, ms: 1e-3, µs: 1e-6, ns: 1e-9, ps: 1e-12 };

/** [size, name] of the largest of the `units` that `value` reaches, or else of the smallest. */
export function scaleFor(value, units) {
  const entries = Object.entries(units);
  return (entries.find(([, size]) => value >= size) ?? entries.at(-1)).toReversed();
}

export const percent = (share) => `${significant(100 * share, 2)}%`;
export const counted = (count, one, many = `${one}s`) => `${count} ${count === 1 ? one : many}`;
const capitalised = (text) => text.charAt(0).toUpperCase() + text.slice(1);
export const titleOf = (code) => capitalised(code.replaceAll("_", " "));
export const jobName = (job) => job.label || `Job ${job.id.slice(0, 8)}`;

/** A message may begin with a field or a file, whose spelling must stay. */
export const sentence = (message) => (/^[a-z]+ /.test(message) ? capitalised(message) : message);

export function moment(time) {
  return new Date(time).toLocaleString(undefined, { dateStyle: "medium", timeStyle: "short" });
}

/** NaN unless the text is one number. A decimal comma is as good as a point. */
export function parseNumber(text) {
  return text.trim() ? Number(text.replace(",", ".").replaceAll("−", "-")) : NaN;
}

/** "1, 2.5", "1,2.5", "1 2.5" and "1; 2,5" are the same vector. */
export function parseVector(text) {
  const bare = text.replace(/[()[\]]/g, "").trim();
  return bare.split(/[;\s]/.test(bare) ? /,?[;\s]+/ : ",").map(parseNumber);
}
