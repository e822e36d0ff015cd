// A policy over history, beside the rule-based strategy.
import { h } from "../base/dom.js";
import { amount, label, number, titled, unitOf } from "../base/format.js";
import { DAY, when, zoneOf } from "../base/time.js";
import { button, card, columns, disclosure, muted, table, tile, warnings } from "../base/widgets.js";
import { ACCENT, GREY, RED, axis } from "../charts/chart.js";
import { stepped, timeChart } from "../charts/timeline.js";
import { savingTile } from "./saving.js";

export function backtestView({ horizon, microgrid, backtest }, report, source) {
  const { periods, objectives, baseline, live, cut_short_at: cutShortAt } = report;
  const names = Object.keys(objectives);
  const unit = (name) => unitOf(name, microgrid);
  const starts = periods.map(({ start }) => Date.parse(start));
  const end = cutShortAt ? Date.parse(cutShortAt) : starts.at(-1) + (backtest.days_per_plan ?? 1) * DAY;
  const timeline = { edges: [...starts, end], zone: zoneOf(horizon) };
  const missed = (key) => periods.reduce((sum, period) => sum + period[key], 0);
  const sides = [
    ...(live ? [["To expect", "live", ACCENT]] : []),
    ["Perfect foresight", "objectives", live ? RED : ACCENT],
    ["Rule-based", "baseline", GREY],
  ];
  const tilesOf = (totals, condition, violations) =>
    h(
      "div",
      { class: "tiles" },
      names
        .filter((name) => name === "cost" || totals[name] || baseline[name])
        .map((name) => [
          tile(label(name), amount(totals[name], unit(name)), `Rule-based: ${amount(baseline[name], unit(name))}`),
          savingTile(name, totals[name], baseline[name], unit(name), condition),
        ]),
      tile("Constraints missed", String(violations), `Rule-based: ${missed("baseline_violations")}`),
    );
  const periodsTable = () =>
    table(
      ["From", ...names.flatMap((name) => sides.map(([title]) => `>${titled(name, unit(name))}: ${title}`))],
      periods.map((each) => [
        when(each.start, timeline.zone),
        ...names.flatMap((name) => sides.map(([, side]) => number(each[side][name]))),
      ]),
    );
  const part = cutShortAt ? `, only until ${when(cutShortAt, timeline.zone)}` : "";
  const caveat = live
    ? "This is the most that planning could save. No site reaches it, since no forecast is perfect."
    : "These plans knew the load and the sun in advance, so a real site saves less. A live backtest gives the saving to expect.";
  return [
    warnings(report.warnings),
    live &&
      card(`The saving to expect${part}`, [
        tilesOf(live.objectives, "", live.violations),
        muted("These plans knew only the past, as they would on the real site."),
      ]),
    card(
      `Backtest with perfect foresight${part}`,
      [
        tilesOf(objectives, "with perfect foresight", missed("violations")),
        muted(caveat),
        disclosure("Each period, as a table", periodsTable),
      ],
      source.saveStudy && button("Backtest as CSV", source.saveStudy),
    ),
    columns(
      names
        .filter((name) => name === "cost" || objectives[name] || baseline[name])
        .map((name) => card(`${label(name)} by period`, periodsChart(timeline, periods, sides, name, unit(name)))),
    ),
  ];
}

function periodsChart(timeline, periods, sides, name, unit) {
  const rows = sides.map(([title, side, colour]) => [title, periods.map((each) => each[side][name]), colour]).reverse();
  const traces = rows.map(([title, values, colour]) => stepped(timeline.edges, values, title, colour));
  const describeStep = (step) => rows.map(([title, values]) => `${title}: ${amount(values[step], unit)}`);
  return timeChart(`${label(name)} by period`, timeline, traces, {
    y: axis(unit, { rangemode: "tozero" }),
    describeStep,
  });
}
