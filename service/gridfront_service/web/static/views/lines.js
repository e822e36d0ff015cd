// A drawing of the network, and how heavily its lines are loaded.
import { amount, percent } from "../base/format.js";
import { card, muted } from "../base/widgets.js";
import { barChart } from "../charts/bars.js";
import { ACCENT, AMBER, GREY, INK, RED, axis, chart, lines, plain } from "../charts/chart.js";

const MOST_BARS = 10;
const MOST_LABELS = 60;
const BANDS = [
  [0.999, "At its rating", RED],
  [0.8, "Over 80 %", AMBER],
  [0, "Under 80 %", ACCENT],
  [-Infinity, "No rating", GREY],
];
const bandOf = ({ loading }) => BANDS.find(([least]) => (loading ?? -1) >= least);

export function lineCards({ network, assets, circuits = [] }, plan) {
  const cases = (plan.scenarios ?? [plan]).map((each) => each.network ?? plan.network);
  const unit = `${plan.power_unit[0]}VA`;
  const branches = network.lines.map((line, index) => {
    const flow =
      plan.network.line_flows &&
      cases.flatMap((each) => each.line_flows[index]).reduce((a, b) => Math.max(a, b));
    const loading = flow !== undefined && line.max_apparent_power ? flow / line.max_apparent_power : null;
    return { from: String(line.from), to: String(line.to), flow, loading };
  });
  const on = Map.groupBy(
    [...assets, ...circuits].filter(({ type }) => type !== "load"),
    ({ bus }) => String(bus),
  );
  return [
    card("Network", [
      drawing(network, branches, on, plan.network.voltage, unit),
      muted("A thicker line carries more at its busiest time. Squares have a source or a store."),
    ]),
    plan.network.line_flows && branches.length > 0 && loadingCard(branches, unit),
  ];
}

function loadingCard(branches, unit) {
  const rated = branches.filter(({ loading }) => loading !== null);
  const bars = (rated.length ? rated : branches)
    .map((each) => ({
      name: `${each.from} – ${each.to}`,
      value: rated.length ? 100 * each.loading : each.flow,
      colour: bandOf(each)[2],
    }))
    .sort((a, b) => b.value - a.value)
    .slice(0, MOST_BARS);
  const note = rated.length
    ? "The busiest lines' highest flows, in per cent of their ratings."
    : `No line has a rating. These are the highest flows, in ${unit}.`;
  return card("Line loading", [barChart("Line loading", bars, rated.length ? "%" : unit), muted(note)]);
}

// A tree from each reference bus: the longest branch runs straight on, and each other one gets a row of its own.
function placesOf(network, branches) {
  const neighbours = new Map(network.buses.map(({ id }) => [String(id), []]));
  for (const { from, to } of branches) {
    neighbours.get(from).push(to);
    neighbours.get(to).push(from);
  }
  const roots = [network.reference_bus, ...(network.other_references ?? []).map(({ bus }) => bus)].map(
    String,
  );
  const nodes = new Map(roots.map((id) => [id, { x: 0, children: [] }]));
  for (const [id, node] of nodes) {
    for (const other of neighbours.get(id)) {
      if (nodes.has(other)) continue;
      nodes.set(other, { x: node.x + 1, children: [] });
      node.children.push(nodes.get(other));
    }
  }
  for (const node of [...nodes.values()].reverse())
    node.reach = Math.max(node.x, ...node.children.map(({ reach }) => reach));
  let row = 0;
  const waiting = roots.map((id) => nodes.get(id)).reverse();
  for (let node; (node = waiting.pop());) {
    node.y = row;
    if (!node.children.length) row++;
    waiting.push(...node.children.sort((a, b) => a.reach - b.reach));
  }
  return nodes;
}

function drawing(network, branches, on, voltage, unit) {
  const places = placesOf(network, branches);
  const most = Math.max(1e-12, ...branches.map(({ flow }) => flow ?? 0));
  const widthOf = ({ flow = 0 }) => 1 + Math.round((4 * flow) / most);
  // A branch leaves its parent downwards, as in a one-line diagram. One that closes a loop runs straight.
  function route({ from, to }) {
    const [a, b] = [places.get(from), places.get(to)].sort((one, other) => one.x - other.x);
    return a.children.includes(b) ? [a, { x: a.x, y: b.y }, b] : [a, b];
  }
  const named = new Set();
  const strokes = [...Map.groupBy(branches, (each) => `${bandOf(each)[1]} ${widthOf(each)}`).values()].map(
    (alike) => {
      const [, name, color] = bandOf(alike[0]);
      const points = alike.flatMap((each) => [...route(each), { x: null, y: null }]);
      const showlegend = !named.has(name);
      named.add(name);
      return {
        ...columnsOf(points),
        name: plain(name),
        legendgroup: name,
        showlegend,
        mode: "lines",
        line: { color, width: widthOf(alike[0]) },
        hoverinfo: "skip",
      };
    },
  );
  const middles = {
    ...columnsOf(
      branches
        .map((each) => route(each).slice(-2))
        .map(([a, b]) => ({ x: (a.x + b.x) / 2, y: (a.y + b.y) / 2 })),
    ),
    hovertext: branches.map(({ from, to, flow, loading }) =>
      lines([
        `Line ${from} – ${to}`,
        amount(flow, unit),
        ...(loading === null ? [] : [`${percent(loading)} of its rating`]),
      ]),
    ),
    mode: "markers",
    marker: { opacity: 0 },
    hoverinfo: "text",
    showlegend: false,
  };
  const ids = [...places.keys()];
  const [depth, rows] = ["x", "y"].map((key) => Math.max(...[...places.values()].map((each) => each[key])));
  const buses = {
    ...columnsOf([...places.values()]),
    name: "Buses",
    text: ids.map((id) => plain(id.slice(0, 8))),
    textposition: "top right",
    textfont: { size: 10 },
    marker: {
      color: INK,
      size: ids.map((id) => (on.has(id) ? 10 : 6)),
      symbol: ids.map((id) => (on.has(id) ? "square" : "circle")),
      opacity: 1,
    },
    hovertext: ids.map((id) =>
      lines([
        `Bus ${id}`,
        `Lowest: ${voltage[id].reduce((a, b) => Math.min(a, b)).toFixed(4)} p.u.`,
        ...(on.get(id) ?? []).slice(0, 8).map((each) => each.id),
      ]),
    ),
    hoverinfo: "text",
    showlegend: false,
  };
  const describe = (width) => ({
    traces: [
      ...strokes,
      middles,
      { ...buses, mode: ids.length <= MOST_LABELS && width / (depth + 1) > 16 ? "markers+text" : "markers" },
    ],
    layout: {
      showlegend: true,
      margin: { l: 4, r: 4, t: 8, b: 4 },
      xaxis: axis("", { visible: false, range: [-0.5, depth + 1] }),
      yaxis: axis("", { visible: false, range: [rows + 0.5, -0.7] }),
    },
  });
  return chart("The network", describe, { height: Math.min(520, Math.max(280, 60 + 14 * rows)) });
}

const columnsOf = (points) => ({ x: points.map(({ x }) => x), y: points.map(({ y }) => y) });
