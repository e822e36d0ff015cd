// The grid's tariffs beside the plan's marginal price.
import { amount } from "../base/format.js";
import { edgesOf } from "../base/time.js";
import { card, tile } from "../base/widgets.js";
import { ACCENT, INK, axis } from "../charts/chart.js";
import { stepped, timeChart } from "../charts/timeline.js";

export function pricesCard(timeline, assets, request, plan, money) {
  const { edges } = timeline;
  const unit = `${money ?? ""} per ${plan.power_unit}h`.trim();
  const grids = assets.filter(({ type }) => type === "grid");
  const prices = grids.flatMap(({ id, spec, colour }) => {
    const prefix = grids.length > 1 ? `${id}: ` : "";
    return [
      [`${prefix}Import`, profile(spec.import_price, request.series, edges), colour],
      [`${prefix}Export`, profile(spec.export_price, request.series, edges), ACCENT],
    ];
  });
  const known = [...prices, ["Marginal", plan.marginal_price, INK, { dash: "dot" }]].filter(([, row]) => row);
  if (!known.length) return null;
  if (edges.length === 2)
    return card(
      "Prices",
      known.map(([name, [value]]) => tile(name, amount(value, unit))),
    );
  const traces = known.map(([name, row, colour, line]) => stepped(edges, row, name, colour, line));
  const describeStep = (step) => known.map(([name, row]) => `${name}: ${amount(row[step], unit)}`);
  const y = axis(unit, { rangemode: "tozero" });
  return card("Prices", timeChart("Prices", timeline, traces, { y, describeStep }));
}

// A profile as a value for each step; null if the request does not hold it.
function profile(given, series, edges) {
  const value = typeof given === "string" ? series?.[given] : given;
  if (typeof value === "number") return edges.slice(1).map(() => value);
  if (Array.isArray(value)) return value;
  if (value?.points) {
    const starts = value.points.map(([stamp]) => Date.parse(stamp));
    return means(
      [...starts, Infinity],
      value.points.map(([, each]) => each),
      edges,
    );
  }
  if (!value?.values) return null;
  return means(
    edgesOf(Date.parse(value.start), value.step_minutes, value.values.length),
    value.values,
    edges,
  );
}

function means(bounds, values, edges) {
  let first = 0;
  return edges.slice(1).map((end, step) => {
    while (bounds[first + 1] <= edges[step]) first++;
    let sum = 0;
    for (let index = first; index < values.length && bounds[index] < end; index++) {
      sum += values[index] * (Math.min(bounds[index + 1], end) - Math.max(bounds[index], edges[step]));
    }
    return sum / (end - edges[step]);
  });
}
