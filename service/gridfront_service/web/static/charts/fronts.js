// Fronts as one chart for each pair of objectives, and the searches that led to them.
import { h } from "../base/dom.js";
import { amount, label, titled } from "../base/format.js";
import { AMBER, GREY, INK, axis, chart, lines, plain } from "./chart.js";

const SYMBOLS = ["circle", "square", "diamond", "triangle-up", "cross", "x"];

// Each entry is {front, name, colour}. `shown` gives the index to ring, and `onPick` takes an entry and index.
export function frontCharts(entries, objectives, { shown, onPick }) {
  const { units } = entries[0].front;
  const pairs = objectives.flatMap((x, index) => objectives.slice(index + 1).map((y) => [x, y]));
  const click = ({ points: [{ customdata }] }) => customdata && onPick(entries[customdata[0]], customdata[1]);
  const charts = pairs.map(([x, y]) =>
    chart(
      `${label(y)} against ${label(x)}`,
      () => ({
        traces: tracesFor(entries, x, y, shown?.()),
        layout: {
          showlegend: true,
          xaxis: axis(titled(x, units[x]), { zeroline: false }),
          yaxis: axis(titled(y, units[y]), { zeroline: false }),
        },
      }),
      { height: shown ? 320 : 420, events: { plotly_click: click } },
    ),
  );
  const element = h("div", { class: "pairs" }, charts);
  element.redraw = () => charts.forEach((each) => each.redraw());
  return element;
}

function tracesFor(entries, x, y, shown) {
  const at = (points) => ({
    x: points.map(({ objectives }) => objectives[x]),
    y: points.map(({ objectives }) => objectives[y]),
    mode: "markers",
  });
  const mark = (points, name, marker) => ({ ...at(points), name, marker, hoverinfo: "skip" });
  const traces = entries.map(({ front, name, colour }, entry) => ({
    ...at(front.points),
    name: plain(name),
    mode: front.objectives.length === 2 ? "lines+markers" : "markers",
    line: { color: `${colour}66`, width: 1.5 },
    marker: { color: colour, size: 8, symbol: SYMBOLS[entry % SYMBOLS.length] },
    customdata: front.points.map(({ index }) => [entry, index]),
    text: front.points.map((point) => lines([`${name}, point ${point.index}`, ...figures(point, front)])),
    hoverinfo: "text",
  }));
  const chosen = entries.map(({ front }) => front.points[front.chosen]);
  const color = entries.length > 1 ? entries.map(({ colour }) => colour) : AMBER;
  traces.push(mark(chosen, "Chosen", { symbol: "star", size: 16, color, line: { color: "#fff", width: 1 } }));
  if (shown === undefined) return traces;
  const [{ front }] = entries;
  const ring = { symbol: "circle-open", size: 22, color: INK, line: { width: 2 } };
  traces.push({ ...mark([front.points[shown]], "Shown", ring), showlegend: false });
  if (front.baseline) {
    traces.push({
      ...mark([front.baseline], "Rule-based", { symbol: "x", size: 10, color: GREY }),
      text: [lines(["Rule-based strategy", ...figures(front.baseline, front)])],
      hoverinfo: "text",
    });
  }
  return traces;
}

const figures = ({ objectives }, front) =>
  front.objectives.map((name) => `${label(name)}: ${amount(objectives[name], front.units[name])}`);

export function convergenceChart(entries) {
  const traces = entries.map(({ front: { convergence }, name, colour }) => ({
    x: convergence.generations,
    y: convergence.hypervolume,
    name: plain(name),
    mode: "lines",
    line: { color: colour, width: 2 },
    hoverinfo: "x+y",
  }));
  return chart("Hypervolume by generation", () => ({
    traces,
    layout: { showlegend: true, xaxis: axis("Generation"), yaxis: axis("Hypervolume") },
  }));
}
