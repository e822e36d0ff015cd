// A stored series as a chart.
import { number } from "../base/format.js";
import { DAY } from "../base/time.js";
import { ACCENT, axis } from "../charts/chart.js";
import { stepped, timeChart } from "../charts/timeline.js";

export function seriesChart(name, { points, end, gaps }, zone) {
  const steps = [...points, ...gaps.map(({ start }) => [start, null])]
    .map(([stamp, value]) => [Date.parse(stamp), value])
    .sort(([a], [b]) => a - b);
  const edges = [...steps.map(([start]) => start), end ? Date.parse(end) : steps.at(-1)[0] + DAY];
  // Each value is given at both ends of its step, or the one before a gap would not be drawn.
  const trace = {
    ...stepped([], [], name, ACCENT),
    x: steps.flatMap((_, step) => [edges[step], edges[step + 1]]),
    y: steps.flatMap(([, value]) => [value, value]),
  };
  const describeStep = (step) => [number(steps[step][1])];
  return timeChart(`The series ${name}`, { edges, zone, now: Date.now() }, [trace], {
    y: axis(""),
    describeStep,
    height: 240,
  });
}
