// Moments (milliseconds since 1970) on the clock of a zone: an IANA name, or an offset such as +02:00.
import { count } from "./format.js";

export const MINUTE = 60_000;
export const DAY = 1440 * MINUTE;
export const OWN_ZONE = Intl.DateTimeFormat().resolvedOptions().timeZone;

export const MONTHS = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"];
const OFFSET = /([+-])(\d\d):?(\d\d)$/;
const formats = new Map();

const hasOffset = (start) => start.length > 10 && /(Z|[+-]\d\d:?\d\d)$/i.test(start);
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

// Without the date, if that is today's or the night is not over by then.
export function clockText(moment, zone, now) {
  const { date, day, time } = onClock(moment, zone);
  if (date === onClock(now, zone).date || Math.abs(moment - now) < DAY / 2) return time;
  return date === onClock(now + DAY, zone).date ? `${time} tomorrow` : `${time} on ${day}`;
}

// The service's sentences give times as timestamps, on the site's own clock.
export const readable = (text) =>
  text.replace(/(\d{4}-\d\d-\d\dT\d\d:\d\d):[\d.]+(Z|[+-]\d\d:\d\d)/g, (stamp, wall, offset) =>
    Date.parse(stamp) ? `${when(`${wall}Z`, "UTC")}${/^(Z|.00:00)$/.test(offset) ? " UTC" : ""}` : stamp,
  );

export function ago(milliseconds) {
  const minutes = Math.floor(milliseconds / MINUTE);
  if (minutes < 1) return "just now";
  if (minutes < 120) return `${minutes} min ago`;
  return minutes < 2880 ? `${Math.floor(minutes / 60)} hours ago` : `${Math.floor(minutes / 1440)} days ago`;
}

export function spanOf(start, end, zone) {
  const hours = (Date.parse(end) - Date.parse(start)) / (60 * MINUTE);
  return `${hours > 72 ? count(Math.round(hours / 24), "day") : `${Number(hours.toFixed(hours < 10 ? 1 : 0))} h`} from ${when(start, zone)}`;
}

export function horizonText(horizon) {
  if (horizon.start === "now") return `From the time of the run · ${lengthText(horizon)}`;
  const [, date, time = "00:00"] = /^(.{10}).?(\d\d:\d\d)?/.exec(horizon.start);
  const zone = zoneOf(horizon);
  const start = hasOffset(horizon.start) ? when(horizon.start, zone) : when(`${date}T${time}Z`, "UTC");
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

export function timelineOf({ horizon }, plan, now) {
  const durations = plan.durations ?? plan.timestamps.map(() => plan.step_minutes);
  return { edges: edgesOf(Date.parse(plan.timestamps[0]), durations), zone: zoneOf(horizon), now };
}

export function horizonEdges(horizon, steps) {
  const { start, durations, step_minutes: minutes = 60 } = horizon;
  const lengths = durations ?? Array(steps).fill(minutes);
  if (start === "now") return edgesOf(Date.now() - (Date.now() % (lengths[0] * MINUTE)), lengths);
  if (hasOffset(start)) return edgesOf(Date.parse(start), lengths);
  const wall = Date.parse(start.length > 10 ? `${start.replace(" ", "T")}Z` : start);
  return edgesOf(wall - offsetAt(wall - offsetAt(wall, horizon.timezone), horizon.timezone), lengths);
}

// The start of each step, and the end of the last.
export function edgesOf(start, durations) {
  const edges = [start];
  for (const minutes of durations) edges.push(edges.at(-1) + minutes * MINUTE);
  return edges;
}
