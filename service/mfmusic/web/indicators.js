// What each indicator is, and which of them shows the bodies.

export const EXPLANATIONS = {
  I1: "I1 is the MUSIC indicator of all channels together: it is large where a point’s echo fits the signal of every channel.",
  I2: "I2 is the MUSIC indicator of the few channels that fit each point best. It copes with a body that some channels miss, and may show ridges.",
  backprojection:
    "Backprojection sums the echoes along each point’s paths (delay and sum), as a share of its maximum. Fainter ripples are side lobes, not bodies.",
};

/** I1 is sharper, but holds only for small bodies, and its peaks must be the table's. */
export function openingIndicator(result, { isFarSweep, wavelength }) {
  const { indicators, scatterers, method, warnings } = result;
  const isPeak = ({ position }) =>
    indicators.I1.peaks
      .slice(0, scatterers.length)
      .some(
        (peak) =>
          Math.hypot(...position.map((x, axis) => x - peak.position[axis])) < wavelength / 4,
      );
  const hasRoom = !warnings.some(({ code }) => code === "too_few_frequencies_for_count");
  const suits = method === "music" || (isFarSweep && hasRoom && scatterers.every(isPeak));
  const order = suits ? ["I1", "I2", "backprojection"] : ["backprojection", "I1", "I2"];
  return order.find((name) => indicators[name]?.grid) ?? null;
}
