// What crosses the electric circuits' borders, and how warm the buildings are.
import { amount } from "../base/format.js";
import { profile } from "../base/profiles.js";
import { card, muted } from "../base/widgets.js";
import { axis, plain } from "../charts/chart.js";
import { band, stepped, timeChart } from "../charts/timeline.js";

const COLOURS = ["#3f639c", "#2fa595", "#d9734e", "#9474c9", "#dba32a", "#ad4f7e", "#5e9e5a", "#7a6558"];
const MOST_HOVER_LINES = 14;

export function circuitsCard(timeline, request, plan) {
  const specs = new Map((request.microgrid?.circuits ?? []).map((spec) => [spec.id, spec]));
  const circuits = Object.entries(plan.circuits ?? {}).filter(([id]) => specs.get(id).carrier !== "heat");
  if (!circuits.length) return null;
  const traces = circuits.flatMap(([id, { power }], place) => {
    const trace = (values, line) => ({
      ...stepped(timeline.edges, values, id, COLOURS[place % COLOURS.length], line),
      legendgroup: `circuit ${place}`,
    });
    // A limit is drawn only where the plan comes near it, or a generous one would flatten the chart.
    const limits = [
      [specs.get(id).max_out, 1],
      [specs.get(id).max_in, -1],
    ]
      .map(([given, sign]) => profile(given, request.series, timeline)?.map((most) => sign * most))
      .filter((limit) => limit?.some((most, step) => power[step] / most > 0.5));
    return [
      trace(power),
      ...limits.map((limit) => ({ ...trace(limit, { dash: "dot", width: 1 }), showlegend: false })),
    ];
  });
  const describeStep = (step) =>
    circuits
      .slice(0, MOST_HOVER_LINES)
      .map(([id, { power }]) => `${id}: ${amount(power[step], plan.power_unit)}`);
  return card("Circuits", [
    timeChart("Power by circuit", timeline, traces, { y: axis(plan.power_unit), describeStep }),
    muted("A circuit gives power above zero, and takes it below. Dotted lines are limits."),
  ]);
}

export function temperatureCard(timeline, assets, request) {
  const buildings = assets.filter(({ temperature }) => temperature);
  if (!buildings.length) return null;
  const traces = buildings.flatMap(({ id, spec, temperature, colour }, place) => {
    const start = request.state?.[id]?.temperature ?? spec.initial_temperature;
    const legendgroup = `building ${place}`;
    const limits = [spec.min_temperature, spec.max_temperature].map((given) =>
      profile(given, request.series, timeline),
    );
    const edge = (values) => ({ ...stepped(timeline.edges, values, id, colour), legendgroup });
    const line = { color: colour, width: 2 };
    return [
      ...(limits.includes(null) ? [] : band(limits, colour, edge)),
      {
        x: timeline.edges,
        y: [start, ...temperature],
        name: plain(id),
        legendgroup,
        mode: "lines",
        line,
        hoverinfo: "skip",
      },
    ];
  });
  const describeStep = (step) =>
    buildings
      .slice(0, MOST_HOVER_LINES)
      .map(({ id, temperature }) => `${id}: ${amount(temperature[step], "°C")} at the step's end`);
  return card("Indoor temperature", [
    timeChart("Indoor temperature", timeline, traces, { y: axis("°C"), describeStep }),
    muted("The shaded band is the comfort range."),
  ]);
}
