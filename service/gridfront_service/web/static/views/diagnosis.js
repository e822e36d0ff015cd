// The constraints that cannot be met, on the horizon's timeline.
import { label } from "../base/format.js";
import { MINUTE, edgesOf, when, zoneOf } from "../base/time.js";
import { card, muted, table } from "../base/widgets.js";
import { RED, axis, lines, plain } from "../charts/chart.js";
import { timeChart } from "../charts/timeline.js";

const nameOf = ({ kind, asset }) => (asset === null ? label(kind) : `${label(kind)}: ${asset}`);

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
  const length = minutes * MINUTE;
  const start = Date.parse(violations[0].time) - violations[0].step * length;
  const asked = horizon.steps ?? Math.ceil((horizon.days * 1440) / minutes);
  const steps = violations.reduce((most, { step }) => Math.max(most, step + 1), asked);
  const names = [...new Set(violations.map(nameOf))];
  const traces = names.map((name, lane) => {
    const own = violations.filter((each) => nameOf(each) === name);
    const most = own.reduce((largest, each) => Math.max(largest, each.amount), 1e-12);
    return {
      type: "bar",
      x: own.map(({ step }) => start + (step + 0.5) * length),
      y: own.map((each) => -0.1 - (0.7 * each.amount) / most),
      base: lane + 0.4,
      width: 0.94 * length,
      offset: -0.47 * length,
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
  const timeline = { edges: edgesOf(start, minutes, steps), zone: zoneOf(horizon) };
  return timeChart("Missed constraints by time", timeline, traces, {
    y,
    legend: false,
    height: 70 + 64 * names.length,
  });
}
