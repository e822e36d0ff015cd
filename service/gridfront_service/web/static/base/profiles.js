// A request's profiles, as a value for each step.
import { DAY, MINUTE, edgesOf, offsetAt } from "./time.js";

const WEEKDAYS = ["sun", "mon", "tue", "wed", "thu", "fri", "sat"];

// Null if the request does not hold the values, as with a series that only its scenarios give.
export function profile(given, series, timeline) {
  const { edges } = timeline;
  const value = typeof given === "string" ? series?.[given] : given;
  if (typeof value === "number") return edges.slice(1).map(() => value);
  if (Array.isArray(value)) return value;
  if (value?.sum) {
    const terms = value.sum.map((term) => profile(term, series, timeline));
    if (terms.includes(null)) return null;
    return terms[0].map((_, step) => (value.scale ?? 1) * terms.reduce((sum, term) => sum + term[step], 0));
  }
  if (value?.periods) return timeOfUse(value, timeline);
  if (value?.points) {
    const starts = value.points.map(([stamp]) => Date.parse(stamp));
    const values = value.points.map(([, each]) => each);
    return means([...starts, Infinity], values, edges);
  }
  if (!value?.values) return null;
  const lengths = value.values.map(() => value.step_minutes);
  return means(edgesOf(Date.parse(value.start), lengths), value.values, edges);
}

function means(bounds, values, edges) {
  let first = 0;
  return edges.slice(1).map((end, step) => {
    while (bounds[first + 1] <= edges[step]) first++;
    let sum = 0;
    for (let index = first; index < values.length && bounds[index] < end; index++) {
      sum += values[index] * (Math.min(bounds[index + 1], end) - Math.max(bounds[index], edges[step]));
    }
    return sum / (end - edges[step]);
  });
}

function timeOfUse(rules, { edges, zone }) {
  const days = new Map();
  return edges.slice(1).map((end, step) => {
    const offset = offsetAt((edges[step] + end) / 2, zone);
    let sum = 0;
    for (let wall = edges[step] + offset; wall < end + offset; wall += MINUTE) {
      const day = Math.floor(wall / DAY);
      if (!days.has(day)) days.set(day, byMinute(rules, day));
      sum += days.get(day)[Math.floor((wall - day * DAY) / MINUTE)];
    }
    return (sum * MINUTE) / (end - edges[step]);
  });
}

// A period goes by the day on which it opens, which may be the one before.
function byMinute(rules, day) {
  const values = new Float64Array(1440).fill(rules.default);
  const minutes = (clock) => clock.split(":").reduce((sum, part) => 60 * sum + Number(part), 0);
  for (const { value, from = "00:00", to = "24:00", days, months } of rules.periods) {
    const first = minutes(from);
    const last = minutes(to) + (minutes(to) <= first ? 1440 : 0);
    for (const daysAgo of [0, 1]) {
      const opened = new Date((day - daysAgo) * DAY);
      if (days && !days.includes(WEEKDAYS[opened.getUTCDay()])) continue;
      if (months && !months.includes(opened.getUTCMonth() + 1)) continue;
      values.fill(value, Math.max(first - 1440 * daysAgo, 0), Math.max(last - 1440 * daysAgo, 0));
    }
  }
  return values;
}
