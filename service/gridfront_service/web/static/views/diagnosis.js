// The constraints that cannot be met, on the horizon's timeline.
import { label } from "../base/format.js";
import { MINUTE, edgesOf, when, zoneOf } from "../base/time.js";
import { card, muted, table } from "../base/widgets.js";
import { RED, axis, lines, plain } from "../charts/chart.js";
import { timeChart } from "../charts/timeline.js";

const nameOf = ({ kind, asset, circuit }) =>
  (asset ?? circuit) == null ? label(kind) : `${label(kind)}: ${asset ?? circuit}`;

export function diagnosisView(title, { horizon }, violations) {
  const timed = violations.filter(({ step, time }) => step !== null && time !== null);
  return card(title, [
    muted("The smallest changes that would let every constraint hold. A taller bar misses by more."),
    timed.length > 0 && lanes(horizon, timed),
    table(
      ["When", "Constraint", "What is missed"],
      violations.map((each) => [when(each.time, zoneOf(horizon)), nameOf(each), each.detail]),
    ),
  ]);
}

// A lane for each constraint, with a scale of its own, since their units differ.
function lanes(horizon, violations) {
  const minutes = horizon.step_minutes ?? 60;
  const asked = horizon.steps ?? Math.ceil(((horizon.hours ?? 24 * horizon.days) * 60) / minutes);
  const durations =
    horizon.durations ??
    Array(violations.reduce((most, { step }) => Math.max(most, step + 1), asked)).fill(minutes);
  const start = Date.parse(violations[0].time) - edgesOf(0, durations)[violations[0].step];
  const edges = edgesOf(start, durations);
  const names = [...new Set(violations.map(nameOf))];
  const traces = names.map((name, lane) => {
    const own = violations.filter((each) => nameOf(each) === name);
    const most = own.reduce((largest, each) => Math.max(largest, each.amount), 1e-12);
    return {
      type: "bar",
      x: own.map(({ step }) => (edges[step] + edges[step + 1]) / 2),
      y: own.map((each) => -0.1 - (0.7 * each.amount) / most),
      base: lane + 0.4,
      width: own.map(({ step }) => 0.94 * durations[step] * MINUTE),
      offset: own.map(({ step }) => -0.47 * durations[step] * MINUTE),
      marker: { color: RED, line: { color: RED, width: 1 } }, // one step in a year must still show
      hovertext: own.map(({ detail }) => lines(detail.match(/\S.{0,60}(?=\s|$)|\S+/g))),
      hoverinfo: "text",
    };
  });
  const y = axis("", {
    tickvals: names.map((_, lane) => lane),
    ticktext: names.map((name) => plain(name.slice(0, 32))),
    range: [names.length - 0.5, -0.5],
    showgrid: false,
    zeroline: false,
  });
  const timeline = { edges, zone: zoneOf(horizon) };
  return timeChart("Missed constraints by time", timeline, traces, {
    y,
    legend: false,
    height: 70 + 64 * names.length,
  });
}
