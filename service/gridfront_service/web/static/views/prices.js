// The grid's tariffs beside the plan's marginal price.
import { amount } from "../base/format.js";
import { profile } from "../base/profiles.js";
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
      [`${prefix}Import`, profile(spec.import_price, request.series, timeline), colour],
      [`${prefix}Export`, profile(spec.export_price, request.series, timeline), ACCENT],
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
