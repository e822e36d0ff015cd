// The hypervolume of several fronts on one scale, as the API defines it for a single front.

const REFERENCE = 1.1;

// Each front is a list of points, and each point a list of values to minimise.
export function hypervolumes(fronts) {
  const all = fronts.flat();
  const [low, high] = [Math.min, Math.max].map((pick) =>
    all[0].map((_, place) => pick(...all.map((point) => point[place]))),
  );
  const scaled = (point) =>
    point.map((value, place) => (value - low[place]) / (high[place] - low[place] || 1));
  return fronts.map((points) => dominated(points.map(scaled)) / REFERENCE ** low.length);
}

// Slices along the first objective.
function dominated(points) {
  const sorted = points.toSorted(([a], [b]) => a - b);
  if (sorted[0].length === 1) return REFERENCE - sorted[0][0];
  const rest = sorted.map((point) => point.slice(1));
  return sorted.reduce(
    (sum, [first], place) =>
      sum + ((sorted[place + 1]?.[0] ?? REFERENCE) - first) * dominated(rest.slice(0, place + 1)),
    0,
  );
}
