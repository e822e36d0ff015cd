// A grid's power against the peaks that it is billed for.
import { amount, short } from "../base/format.js";
import { profile } from "../base/profiles.js";
import { card, muted } from "../base/widgets.js";
import { RED, axis, faded } from "../charts/chart.js";
import { stepped, timeChart } from "../charts/timeline.js";

// Each is {id, level, during}: the most of what is paid for, what is expected anyway, and what this plan reaches.
export function peaksOf({ id, spec, power }, request, plan) {
  const states = [request.state?.[id], plan.end_state[id]];
  const highest = (charge, read) =>
    Math.max(plan.expected?.[id]?.[charge] ?? 0, ...states.map((state) => (state && read(state)) ?? 0));
  const single = spec.demand_charge && {
    id: "peak",
    level: power.reduce(
      (a, b) => Math.max(a, b),
      highest("demand_charge", ({ peak }) => peak),
    ),
    during: 1,
  };
  const others = (spec.demand_charges ?? [])
    .filter(({ direction }) => direction !== "export")
    .map(({ id: charge, during = 1 }) => ({
      id: charge,
      level: highest(charge, ({ peaks }) => peaks?.[charge]),
      during,
    }));
  return [single, ...others].filter(Boolean);
}

export function peakCards(timeline, assets, request, plan) {
  const { edges } = timeline;
  return assets
    .filter(({ type }) => type === "grid")
    .map((grid) => {
      const peaks = peaksOf(grid, request, plan).filter(({ level }) => level > 0);
      if (!peaks.length || edges.length < 3) return null;
      const line = ({ id, level, during }) => {
        const counts = profile(during, request.series, timeline);
        const levels = grid.power.map((_, step) => (counts?.[step] === 0 ? null : level));
        return stepped(edges, levels, `${id}: ${short(level)} ${plan.power_unit}`, RED, {
          dash: "dash",
          width: 1.5,
        });
      };
      const traces = [
        {
          ...stepped(edges, grid.power, grid.id, grid.colour),
          fill: "tozeroy",
          fillcolor: faded(grid.colour),
        },
        ...peaks.map(line),
      ];
      const describeStep = (step) => [amount(grid.power[step], plan.power_unit)];
      return card("Grid power and peak", [
        timeChart("Grid power and peak", timeline, traces, { y: axis(plan.power_unit), describeStep }),
        muted("The dashed line is the peak that the billing period has, or is expected to reach."),
      ]);
    });
}
