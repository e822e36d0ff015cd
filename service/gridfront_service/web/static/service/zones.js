import { OWN_ZONE, zoneOf } from "../base/time.js";
import { get, withQuery } from "./api.js";

// A stored site names no zone, so this is that of its newest schedule or job, or else the browser's.
export async function siteZone(id) {
  const newest = async (path) => (await get(withQuery(path, { microgrid_id: id, limit: 1 }))).items[0];
  const schedule = await newest("schedules");
  if (schedule) return schedule.timezone;
  const job = await newest("jobs");
  return job ? zoneOf((await get(`jobs/${job.id}/request`)).horizon) : OWN_ZONE;
}
