// One stored site: what it should do now, its series, its schedules and its jobs.
import { h } from "../base/dom.js";
import { count, label, number } from "../base/format.js";
import { when, zoneName } from "../base/time.js";
import { card, heading, muted, table, warnings } from "../base/widgets.js";
import { get, getAll } from "../service/api.js";
import { siteZone } from "../service/zones.js";
import { jobsCard } from "./jobs.js";
import { schedulesTable } from "./schedules.js";
import { seriesCards } from "./series.js";

export async function siteScreen({ id, signal }) {
  const path = `microgrids/${id}`;
  const site = await get(path);
  const zone = await siteZone(id);
  const [setpoints, series, schedules, jobs] = await Promise.all([
    get(`${path}/setpoints`).catch((error) => (error.status === 409 ? null : Promise.reject(error))),
    seriesCards(path, zone),
    getAll(`schedules?microgrid_id=${id}`),
    jobsCard(`jobs?microgrid_id=${id}`, zone, signal),
  ]);
  return [
    heading(
      site.name ?? "Unnamed site",
      `${count(site.assets.length, "asset")} · revision ${site.revision} · times in ${zoneName(zone)}`,
      h("a", { class: "button primary", href: `#/new?site=${id}` }, "Plan this site"),
    ),
    setpointsCard(site, setpoints, zone),
    series,
    schedules.length > 0 && card("Schedules", schedulesTable(schedules, [site])),
    jobs,
  ];
}

function setpointsCard(site, setpoints, zone) {
  if (!setpoints) {
    return card(
      "Setpoints",
      muted("No plan in force covers this moment. Open a job and put one of its points in force."),
    );
  }
  const { at, assets, job_id: job, point, power_unit: unit } = setpoints;
  const types = new Map(site.assets.map(({ id, type }) => [id, label(type)]));
  const rows = Object.entries(assets).map(([id, { power, until }]) => [
    id,
    types.get(id),
    number(power),
    when(until, zone),
  ]);
  return card(
    `Setpoints at ${when(at, zone)}`,
    [warnings(setpoints.warnings), table(["Asset", "Type", `>Power (${unit})`, ">Until"], rows)],
    h("a", { class: "button", href: `#/jobs/${job}?point=${point}` }, "The plan in force"),
  );
}
