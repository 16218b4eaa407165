// A result in words and numbers: the verdict, the table of scatterers, and the fit.

import { byId, element } from "./dom.js";
import { withUnit } from "./survey.js";
import { counted, decimalsFor, fixed, measured, percent, significant } from "./text.js";
import { showVerdict } from "./verdict.js";

const COLUMNS = {
  strength: "Strength",
  significance: "Significance",
  q1: "q₁",
  q2: "q₂",
  contrast_db: "Contrast (dB)",
  trusted: "Verdict",
};
const AMPLITUDE_MODELS = {
  point: "points",
  extended: "extended bodies",
  uncalibrated: "free channel gains",
  none: "none",
};

export function showFindings(result, { region, unit }) {
  showVerdict(result);
  showTable(result, region, unit);
  showFacts(byId("medium"), mediumFacts(result, unit));
  showFacts(byId("fit"), fitFacts(result, region, unit));
}

function showFacts(list, facts) {
  const entries = facts
    .filter(Boolean)
    .map(([name, value]) =>
      element("div", {}, element("dt", {}, name), element("dd", {}, String(value))),
    );
  list.replaceChildren(...entries);
  list.parentElement.hidden = entries.length === 0;
}

function showTable({ scatterers, dimension, fit }, region, unit) {
  const columns = Object.keys(COLUMNS).filter((name) => scatterers.some((s) => s[name] != null));
  const axes = [..."xyz".slice(0, dimension)].map((axis) => withUnit(axis, unit));
  const headings = ["#", ...axes, ...columns.map((name) => COLUMNS[name])];
  const decimals = [0, 1, 2].map((axis) => columnDecimals(scatterers, axis, region));
  const rows = scatterers.map((scatterer, index) =>
    element(
      "tr",
      { className: scatterer.trusted === false ? "doubted" : "" },
      element("th", { scope: "row" }, String(index + 1)),
      ...scatterer.position.map((value, axis) =>
        coordinate(value, scatterer.position_std?.[axis], decimals[axis]),
      ),
      ...columns.map((name) => element("td", {}, cellText(scatterer[name]))),
    ),
  );
  const head = element("tr", {}, ...headings.map((text) => element("th", { scope: "col" }, text)));
  byId("scatterers").replaceChildren(element("thead", {}, head), element("tbody", {}, ...rows));
  byId("scatterers").parentElement.hidden = rows.length === 0;
  byId("found").textContent = rows.length
    ? counted(rows.length, "scatterer")
    : "No scatterer found";
  byId("table-note").textContent = scatterers.length ? tableNote(scatterers, unit) : emptyNote(fit);
}

function cellText(value) {
  if (typeof value === "boolean") return value ? "trusted" : "doubted";
  return value == null ? "–" : significant(value);
}

function emptyNote(fit) {
  const advice = "If you expected one, check the region and the count.";
  if (fit?.detection_limit == null) return advice;
  const limit = significant(fit.detection_limit, 2);
  return `A body of strength ${limit} or more would have been found. ${advice}`;
}

function tableNote(scatterers, unit) {
  const lengths = unit
    ? `Positions are in ${unit} (going by the wave speed)`
    : "Positions are in the measurement’s unit of length";
  if (!scatterers[0].position_std) return `${lengths}. MUSIC alone gives no uncertainties.`;
  return `${lengths}, ± one standard deviation. Noise alone reaches a significance of 4 to 5.`;
}

// Two digits of the least uncertainty; noise-free data would ask for more than anyone can use.
function columnDecimals(scatterers, axis, { radius }) {
  const least = Math.min(
    ...scatterers.map((scatterer) => scatterer.position_std?.[axis] ?? radius / 100),
  );
  return Math.min(decimalsFor(least, 2), decimalsFor(radius, 7));
}

function coordinate(value, std, decimals) {
  const cell = element("td", {}, element("span", { className: "value" }, fixed(value, decimals)));
  if (std == null) return cell;
  const spread = std < 10 ** -decimals ? significant(std, 1) : fixed(std, decimals);
  cell.append(element("span", { className: "muted" }, ` ± ${spread}`));
  return cell;
}

function mediumFacts({ medium, reflectors = [] }, unit) {
  const speed = (name, { wave_speed: value, wave_speed_std: std }) => [
    withUnit(name, unit && `${unit}/s`),
    measured(value, std),
  ];
  const plane = (name, { depth, depth_std: std, slope, slope_std: stds }) => [
    [withUnit(`${name} depth`, unit), measured(depth, std, 4)],
    (stds || slope.some(Boolean)) && [
      `${name} slope`,
      slope.map((rise, axis) => measured(rise, stds?.[axis], 2)).join(", "),
    ],
  ];
  return [
    medium && speed("Wave speed", medium),
    medium?.start_time_s != null && [
      "Start time (s)",
      measured(medium.start_time_s, medium.start_time_s_std, 4),
    ],
    ...(medium?.layers ?? []).flatMap((layer, index) => [
      speed(`Layer ${index + 1} speed`, layer),
      ...plane(`Layer ${index + 1}`, layer),
    ]),
    ...reflectors.flatMap((reflector, index) => [
      ...plane(`Reflector ${index + 1}`, reflector),
      [`Reflector ${index + 1} echo height`, percent(reflector.strength)],
    ]),
  ];
}

function fitFacts({ fit, music, method, instrument, compute_seconds: seconds }, region, unit) {
  const ranks = music && [...new Set([Math.min(...music.ranks), Math.max(...music.ranks)])];
  const point = (coordinates) => coordinates.map((x) => significant(x, 5)).join(", ");
  const facts = [
    ["Method", method === "music" ? "MUSIC alone" : "automatic"],
    region.lower
      ? [withUnit("Search box", unit), `(${point(region.lower)}) to (${point(region.upper)})`]
      : [withUnit("Search radius", unit), significant(region.radius, 6)],
    !region.lower &&
      region.center.some(Boolean) && [withUnit("Centre", unit), point(region.center)],
    fit && ["Model", AMPLITUDE_MODELS[fit.amplitude_model] ?? fit.amplitude_model],
    instrument?.delay_path && [withUnit("Fitted delay", unit), significant(instrument.delay_path)],
    fit && ["Unexplained energy", percent(fit.unexplained_share)],
    fit && ["Noise per sample", significant(fit.noise_std, 2)],
    fit?.detection_limit != null && ["Detection limit", significant(fit.detection_limit, 2)],
    music && ["Hankel bound L", music.hankel_bound],
    music && ["Signal rank", ranks.join(" to ")],
    ["Computed in", `${significant(seconds, 2)} s`],
  ];
  return facts;
}
