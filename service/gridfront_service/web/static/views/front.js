// A front, and the plan of the point that is picked on it.
import { fill, h } from "../base/dom.js";
import { amount, count, label, number, percent, titled } from "../base/format.js";
import { badge, button, card, disclosure, problem, table, tile, warnings } from "../base/widgets.js";
import { ACCENT } from "../charts/chart.js";
import { convergenceChart, frontCharts } from "../charts/fronts.js";
import { planView } from "./plan.js";
import { savingTile } from "./saving.js";
import { replayCard } from "./scenarios.js";

export function frontView(request, front, source) {
  const { points } = front;
  const entry = { front, name: "Front", colour: ACCENT };
  let shown = points[source.point] ? source.point : front.chosen;
  let latest;
  const charts = frontCharts([entry], front.objectives, {
    shown: () => shown,
    onPick: (_, index) => pick(index),
  });
  const slider = h("input", { type: "range", min: 0, max: points.length - 1, "aria-label": "Point" });
  slider.addEventListener("input", () => pick(slider.valueAsNumber));
  const caption = h("output", { class: "row" });
  const tiles = h("div", { class: "tiles" });
  const actions = h("div", { class: "row" });
  const planned = h("div", { class: "stack" });

  function pick(index) {
    shown = index;
    source.onPoint?.(index);
    charts.redraw();
    show();
  }

  async function show() {
    const [index, turn] = [shown, (latest = Symbol())];
    slider.value = index;
    fill(caption, `Point ${index}`, index === front.chosen && badge("chosen"));
    fill(actions, source.actions?.(index));
    planned.ariaBusy = "true";
    try {
      const plan = await source.plan(index);
      if (turn !== latest) return;
      fill(tiles, tilesFor(front, plan));
      fill(planned, planView(request, plan, front.units.cost));
    } catch (error) {
      if (turn !== latest) return;
      fill(tiles);
      fill(planned, problem(error));
    }
    planned.ariaBusy = "false";
  }

  show();
  const hasChoice = points.length > 1 && front.objectives.length > 1;
  const summary = `${count(points.length, "point")} by ${front.method} in ${number(front.solve_seconds)} s`;
  return [
    warnings(front.warnings),
    h(
      "div",
      { class: hasChoice && front.objectives.length === 2 ? "lead" : "stack" },
      hasChoice &&
        card(
          "Pareto front",
          [charts, disclosure(`${summary}, as a table`, () => pointsTable(front, pick))],
          button("Front as CSV", source.saveFront),
        ),
      card(
        "Plan",
        h(
          "div",
          { class: "stack" },
          hasChoice && h("div", { class: "picker" }, slider, caption),
          tiles,
          actions,
        ),
        button("Plan as CSV", () => source.savePlan(shown)),
      ),
    ),
    planned,
    front.out_of_sample && replayCard(front.out_of_sample, front.units.cost),
    front.convergence && card("Convergence", convergenceChart([{ ...entry, name: front.method }])),
  ];
}

function tilesFor({ objectives, units, baseline, points }, plan) {
  const { gap, optimal, tradeoff } = points[plan.index];
  const price = (name) =>
    tradeoff[name] ? `${amount(tradeoff[name], units.cost)} per ${units[name] || "unit"} avoided` : null;
  const proof = gap === null ? "No bound is known" : optimal ? "Optimal" : "Wider than asked for";
  return [
    objectives.map((name) => tile(label(name), amount(plan.objectives[name], units[name]), price(name))),
    Object.entries(baseline?.objectives ?? {}).map(([name, value]) =>
      savingTile(name, plan.objectives[name] ?? plan.totals[name], value, units[name], "as forecast"),
    ),
    !baseline && tile("Saving", "–", "No rule-based plan to compare with"),
    tile("Proven gap", gapText(gap), proof),
  ];
}

const gapText = (gap) => (gap !== null && gap < 1e-5 ? "< 0.001 %" : percent(gap));

const pointsTable = ({ points, objectives, units, chosen }, pick) =>
  table(
    ["Point", ...objectives.map((name) => `>${titled(name, units[name])}`), ">Gap"],
    points.map(({ index, objectives: values, gap }) => [
      [button(`Point ${index}`, () => pick(index), "link"), index === chosen && badge("chosen")],
      ...objectives.map((name) => number(values[name])),
      gapText(gap),
    ]),
  );
