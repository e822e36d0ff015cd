// A policy over history, beside the rule-based strategy.
import { h } from "../base/dom.js";
import { amount, label, number, titled, unitOf } from "../base/format.js";
import { DAY, when, zoneOf } from "../base/time.js";
import { button, card, columns, disclosure, table, tile, warnings } from "../base/widgets.js";
import { ACCENT, GREY, axis } from "../charts/chart.js";
import { stepped, timeChart } from "../charts/timeline.js";
import { savingTile } from "./saving.js";

export function backtestView({ horizon, microgrid, backtest }, report, source) {
  const { periods, objectives, baseline } = report;
  const names = Object.keys(objectives);
  const unit = (name) => unitOf(name, microgrid);
  const starts = periods.map(({ start }) => Date.parse(start));
  const timeline = {
    edges: [...starts, starts.at(-1) + (backtest.days_per_plan ?? 1) * DAY],
    zone: zoneOf(horizon),
  };
  const missed = (key) => periods.reduce((sum, period) => sum + period[key], 0);
  const tiles = h(
    "div",
    { class: "tiles" },
    names.map((name) => [
      tile(
        label(name),
        amount(objectives[name], unit(name)),
        `Rule-based: ${amount(baseline[name], unit(name))}`,
      ),
      savingTile(name, objectives[name], baseline[name], unit(name)),
    ]),
    tile("Constraints missed", String(missed("violations")), `Rule-based: ${missed("baseline_violations")}`),
  );
  const periodsTable = () =>
    table(
      ["From", ...names.flatMap((name) => [`>${titled(name, unit(name))}`, ">Rule-based"])],
      periods.map((each) => [
        when(each.start, timeline.zone),
        ...names.flatMap((name) => [number(each.objectives[name]), number(each.baseline[name])]),
      ]),
    );
  return [
    warnings(report.warnings),
    card(
      "Backtest",
      [tiles, disclosure("Each period, as a table", periodsTable)],
      source.saveStudy && button("Backtest as CSV", source.saveStudy),
    ),
    columns(
      names.map((name) =>
        card(`${label(name)} by period`, periodsChart(timeline, periods, name, unit(name))),
      ),
    ),
  ];
}

function periodsChart(timeline, periods, name, unit) {
  const rows = [
    ["Rule-based", periods.map(({ baseline }) => baseline[name]), GREY],
    ["Optimised", periods.map(({ objectives }) => objectives[name]), ACCENT],
  ];
  const traces = rows.map(([title, values, colour]) => stepped(timeline.edges, values, title, colour));
  const describeStep = (step) => rows.map(([title, values]) => `${title}: ${amount(values[step], unit)}`);
  return timeChart(`${label(name)} by period`, timeline, traces, {
    y: axis(unit, { rangemode: "tozero" }),
    describeStep,
  });
}
