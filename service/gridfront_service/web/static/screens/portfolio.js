// The sum of many sites' plans.
import { count, number } from "../base/format.js";
import { MINUTE, OWN_ZONE, edgesOf } from "../base/time.js";
import { muted, problem } from "../base/widgets.js";
import { ACCENT, axis } from "../charts/chart.js";
import { stepped, timeChart } from "../charts/timeline.js";
import { get, withQuery } from "../service/api.js";

const STEP_MINUTES = 15;
const HOURS = 48;

// `filters` is the query of the list of sites.
export async function portfolioView(filters) {
  const from = Math.ceil(Date.now() / (STEP_MINUTES * MINUTE)) * STEP_MINUTES * MINUTE;
  const [since, to] = [from, from + HOURS * 60 * MINUTE].map((each) => new Date(each).toISOString());
  const query = { ...filters, from: since, to, step_minutes: STEP_MINUTES };
  const total = await get(withQuery("portfolio", query)).catch((error) => error);
  if (total instanceof Error) return problem(total);
  const steps = total.planned.findLastIndex(Boolean) + 1;
  if (!steps) return muted("None of these sites has a plan for the time ahead.");
  const edges = edgesOf(from, Array(steps).fill(STEP_MINUTES));
  const power = total.grid_power.slice(0, steps).map((each, step) => (total.planned[step] ? each : null));
  const without = total.unplanned.length - total.partly_planned.length;
  const chart = timeChart(
    "The summed power from the grid",
    { edges, zone: OWN_ZONE },
    [stepped(edges, power, "From the grid", ACCENT)],
    {
      y: axis("From the grid (kW)"),
      describeStep: (step) => [`${number(power[step])} kW`, `of ${count(total.planned[step], "site")}`],
      height: 240,
      legend: false,
    },
  );
  const counts = total.planned.slice(0, steps);
  const [least, most] = [Math.min(...counts), Math.max(...counts)];
  const summed = least === most ? count(most, "site") : `${least} to ${count(most, "site")}, as their plans begin and end`;
  return [chart, muted(`It adds up ${summed}.`, without > 0 && ` It leaves out ${count(without, "site")} without a plan.`)];
}
