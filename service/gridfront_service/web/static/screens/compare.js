// The fronts of several jobs, laid over each other.
import { h } from "../base/dom.js";
import { number, titled } from "../base/format.js";
import { hypervolumes } from "../base/hypervolume.js";
import { card, heading, muted, table, warnings } from "../base/widgets.js";
import { PALETTE } from "../charts/chart.js";
import { convergenceChart, frontCharts } from "../charts/fronts.js";
import { get } from "../service/api.js";

export async function compareScreen({ query }) {
  const ids = [...new Set(query.get("jobs")?.match(/[\w-]+/g))];
  if (!ids.length) throw new Error("The address names no jobs. Tick some in the list of jobs.");
  const loaded = await Promise.all(
    ids.map((id) => Promise.all([get(`jobs/${id}`), get(`jobs/${id}/front`)])),
  );
  const oneSite = new Set(loaded.map(([job]) => job.name)).size === 1;
  const entries = loaded.map(([job, front], place) => ({
    id: job.id,
    front,
    name: `${place + 1}. ${oneSite ? "" : `${job.name ?? "Unnamed site"}, `}${job.method}`,
    colour: PALETTE[place % PALETTE.length],
  }));
  const { objectives, units } = entries[0].front;
  const shared = objectives.filter((name) =>
    entries.every(({ front }) => front.objectives.includes(name) && front.units[name] === units[name]),
  );
  const searches = entries.filter(({ front }) => front.convergence);
  const onPick = ({ id }, index) => (location.hash = `#/jobs/${id}?point=${index}`);
  const valuesOf = ({ front }) => front.points.map((point) => shared.map((name) => point.objectives[name]));
  // With four objectives, slicing would stall the page.
  const volumes = [2, 3].includes(shared.length) ? hypervolumes(entries.map(valuesOf)) : [];
  const figures = table(
    [
      "Job",
      ">Points",
      ...shared.map((name) => `>Least: ${titled(name, units[name])}`),
      ">Hypervolume",
      ">Spacing",
      ">Seconds",
    ],
    entries.map(({ id, name, front }, place) => [
      h("a", { href: `#/jobs/${id}` }, name),
      String(front.points.length),
      ...shared.map((each) => number(Math.min(...front.points.map((point) => point.objectives[each])))),
      volumes[place]?.toFixed(4) ?? "–",
      number(front.spacing),
      number(front.solve_seconds),
    ]),
  );
  return [
    heading("Comparison", oneSite ? loaded[0][0].name : null),
    shared.length > 1
      ? card("Pareto fronts", [
          frontCharts(entries, shared, { onPick }),
          muted("Click a point to see its plan."),
        ])
      : warnings([
          "These jobs do not share two objectives in the same units, so their fronts cannot be overlaid.",
        ]),
    card("Figures", [figures, muted("The hypervolumes share one scale; more is better.")]),
    searches.length > 0 &&
      card("Convergence", [
        convergenceChart(searches),
        muted(
          "Each search is measured on the scale of its own front, so compare the shapes rather than the heights.",
        ),
      ]),
  ];
}
