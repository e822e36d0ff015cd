// The voltages of a plan, along the network and through time.
import { amount } from "../base/format.js";
import { card } from "../base/widgets.js";
import { ACCENT, PALETTE, RED, axis, chart, lines, plain } from "../charts/chart.js";
import { band, extremes, stepped, timeChart } from "../charts/timeline.js";

const perUnit = (value) => `${value.toFixed(4)} p.u.`;

export function voltageCards(timeline, network, plan) {
  const buses = Object.keys(plan.network.voltage);
  const flows = (plan.scenarios ?? [plan]).map((each) => each.network ?? plan.network);
  const rows = buses.map((bus) => flows.map(({ voltage }) => voltage[bus]));
  const limits = allowed(network, buses);
  const title = plan.scenarios ? "Voltage over all scenarios" : "Voltage";
  return [
    card(`${title}, by bus`, byBus(buses, rows, limits)),
    plan.timestamps.length > 1 && card(`${title}, by time`, byTime(timeline, rows.flat(), limits, plan)),
  ];
}

function byBus(buses, rows, limits) {
  const x = buses.map((_, place) => place);
  const [low, high] = [Math.min, Math.max].map((pick) =>
    rows.map((each) => each.flat().reduce((a, b) => pick(a, b))),
  );
  const varies = low.some((value, place) => value !== high[place]);
  const trace = (y, name, color) => ({
    x,
    y,
    name,
    mode: "markers",
    marker: { color, size: 7 },
    text: buses.map((bus, place) => lines([`Bus ${bus}`, perUnit(y[place])])),
    hoverinfo: "text",
  });
  const traces = varies
    ? [trace(high, "Highest", PALETTE[2]), trace(low, "Lowest", ACCENT)]
    : [trace(low, "Voltage", ACCENT)];
  return chart("Voltage by bus", (width) => {
    const tickvals = x.filter((place) => place % Math.ceil((32 * x.length) / width) === 0);
    const names = { tickvals, ticktext: tickvals.map((place) => plain(buses[place])), zeroline: false };
    return {
      traces: [...traces, ...limits.map((y, upper) => limit(x, y, !upper))],
      layout: { showlegend: true, xaxis: axis("Bus", names), yaxis: axis("p.u.") },
    };
  });
}

function byTime(timeline, rows, limits, plan) {
  const { edges } = timeline;
  const [low, high] = extremes(rows);
  const traces = [
    ...band(rows, ACCENT, (values) => stepped(edges, values, "", ACCENT)),
    stepped(edges, high, "Highest", PALETTE[2]),
    stepped(edges, low, "Lowest", ACCENT),
    ...limits.map((row, upper) => {
      const widest = (upper ? Math.max : Math.min)(...row);
      return limit([edges[0], edges.at(-1)], [widest, widest], !upper);
    }),
  ];
  const describeStep = (step) => [
    `Highest: ${perUnit(high[step])}`,
    `Lowest: ${perUnit(low[step])}`,
    `Losses: ${amount(plan.network.losses[step], plan.power_unit)}`,
  ];
  return timeChart("Voltage by time", timeline, traces, { y: axis("p.u."), describeStep });
}

// The least and the greatest voltage that each bus allows; none if the request does not hold the network.
function allowed(network, buses) {
  if (!network) return [];
  const specs = new Map(network.buses.map((bus) => [String(bus.id), bus]));
  return [
    buses.map((id) => specs.get(id).min_voltage ?? 0.9),
    buses.map((id) => specs.get(id).max_voltage ?? 1.1),
  ];
}

const limit = (x, y, showlegend) => ({
  x,
  y,
  name: "Limits",
  legendgroup: "limits",
  showlegend,
  mode: "lines",
  line: { color: RED, width: 1, dash: "dash", shape: "hvh" },
  hoverinfo: "skip",
});
