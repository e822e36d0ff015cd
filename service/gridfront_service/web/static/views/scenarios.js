// What uncertainty does to a plan.
import { amount, number, percent, titled, unitOf } from "../base/format.js";
import { card, muted, table } from "../base/widgets.js";
import { axis } from "../charts/chart.js";
import { band, extremes, stepped, timeChart } from "../charts/timeline.js";

const MOST_BANDS = 5;

export function scenarioCards(timeline, assets, plan, site) {
  const names = Object.keys(plan.objectives);
  const outcomes = table(
    ["Scenario", ">Probability", ...names.map((name) => `>${titled(name, unitOf(name, site))}`)],
    plan.scenarios.map(({ probability, objectives }, index) => [
      String(index),
      percent(probability),
      ...names.map((name) => number(objectives[name])),
    ]),
  );
  return [bandsCard(timeline, assets, plan), card("Scenarios", outcomes)];
}

function bandsCard(timeline, assets, { scenarios, power_unit: unit }) {
  const varying = assets
    .map((asset) => {
      const [low, high] = extremes(scenarios.map((each) => each.assets[asset.id].power));
      return { ...asset, low, high, spread: high.reduce((sum, value, step) => sum + value - low[step], 0) };
    })
    .filter(({ spread }) => spread > 1e-6)
    .sort((a, b) => b.spread - a.spread)
    .slice(0, MOST_BANDS);
  if (!varying.length) return null;
  const traces = varying.flatMap(({ id, power, low, high, colour }, place) => {
    const trace = (values) => ({
      ...stepped(timeline.edges, values, id, colour),
      legendgroup: `asset ${place}`,
    });
    return [...band([low, high], colour, trace), trace(power)];
  });
  const describeStep = (step) =>
    varying.map(({ id, low, high }) => `${id}: ${number(low[step])} to ${amount(high[step], unit)}`);
  return card("Power across scenarios", [
    timeChart("Power across scenarios", timeline, traces, { y: axis(unit), describeStep, height: 320 }),
    muted("The assets that vary most: the expected power, within the least and the greatest."),
  ]);
}

export function replayCard({ samples, chosen, ignoring_uncertainty: naive }, money) {
  const cost = (value) => amount(value, money);
  const rows = [
    ["Mean cost", "mean_cost", cost],
    ["Cost, 5th percentile", "cost_p5", cost],
    ["Cost, 95th percentile", "cost_p95", cost],
    ["Mean cost of the dearest 5 %", "cost_cvar", cost],
    ["Chance of shedding load", "chance_of_shedding", percent],
    ["Chance of missing a constraint", "chance_of_violation", percent],
  ];
  return card(
    `On ${samples} fresh samples`,
    table(
      ["Figure", ">The chosen plan", ">Ignoring uncertainty"],
      rows.map(([name, key, format]) => [name, format(chosen[key]), format(naive?.[key])]),
    ),
  );
}
