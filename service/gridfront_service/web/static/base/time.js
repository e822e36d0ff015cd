// Moments (milliseconds since 1970) on the clock of a zone: an IANA name, or an offset such as +02:00.
import { count } from "./format.js";

export const MINUTE = 60_000;
export const DAY = 1440 * MINUTE;
export const OWN_ZONE = Intl.DateTimeFormat().resolvedOptions().timeZone;

const MONTHS = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"];
const OFFSET = /([+-])(\d\d):?(\d\d)$/;
const formats = new Map();

export const isOffset = (zone) => /^[+-]/.test(zone);
export const zoneOf = (horizon) => horizon.timezone ?? OFFSET.exec(horizon.start)?.[0] ?? "UTC";
export const zoneName = (zone) => (isOffset(zone) ? `UTC${zone}` : zone);

export function offsetAt(moment, zone) {
  const fixed = isOffset(zone);
  if (!fixed && !formats.has(zone)) {
    formats.set(zone, new Intl.DateTimeFormat("en", { timeZone: zone, timeZoneName: "longOffset" }));
  }
  const [, sign, hours, minutes] = OFFSET.exec(fixed ? zone : formats.get(zone).format(moment)) ?? [];
  return sign ? (sign === "-" ? -1 : 1) * (60 * hours + Number(minutes)) * MINUTE : 0;
}

export function onClock(moment, zone) {
  const wall = new Date(moment + offsetAt(moment, zone));
  const [date, time] = wall.toISOString().split("T");
  const month = MONTHS[wall.getUTCMonth()];
  return {
    date,
    time: time.slice(0, 5),
    day: `${wall.getUTCDate()} ${month}`,
    month,
    year: date.slice(0, 4),
  };
}

export function when(moment, zone) {
  if (moment == null) return "–";
  const { day, year, time } = onClock(new Date(moment).getTime(), zone);
  return `${day} ${year}, ${time}`;
}

export function horizonText(horizon) {
  const [, date, time = "00:00"] = /^(.{10}).?(\d\d:\d\d)?/.exec(horizon.start);
  const zone = zoneOf(horizon);
  const hasOffset = horizon.start.length > 10 && /(Z|[+-]\d\d:?\d\d)$/i.test(horizon.start);
  const start = hasOffset ? when(horizon.start, zone) : when(`${date}T${time}Z`, "UTC");
  return `From ${start} (${zoneName(zone)}) · ${lengthText(horizon)}`;
}

function lengthText({ durations, days, hours, steps, step_minutes: minutes }) {
  if (durations) {
    const lengths = [...new Set(durations)].sort((a, b) => a - b);
    const range = lengths.length > 1 ? `${lengths[0]} to ${lengths.at(-1)}` : lengths[0];
    return `${count(durations.length, "step")} of ${range} min`;
  }
  const length = steps ? count(steps, "step") : `${days ? count(days, "day") : `${hours} h`} in steps`;
  return `${length} of ${minutes ?? 60} min`;
}

// The start of each step, and the end of the last.
export function edgesOf(start, durations) {
  const edges = [start];
  for (const minutes of durations) edges.push(edges.at(-1) + minutes * MINUTE);
  return edges;
}
