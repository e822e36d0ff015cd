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
  const length = horizon.days ? `${count(horizon.days, "day")} in steps` : count(horizon.steps, "step");
  return `From ${start} (${zoneName(zone)}) · ${length} of ${horizon.step_minutes ?? 60} min`;
}

// The start of each step, and the end of the last.
export const edgesOf = (start, minutes, steps) =>
  Array.from({ length: steps + 1 }, (_, step) => start + step * minutes * MINUTE);
