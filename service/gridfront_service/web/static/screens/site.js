// One stored site: its heading, and the tab that the address names.
import { fill, h } from "../base/dom.js";
import { zoneName } from "../base/time.js";
import { heading } from "../base/widgets.js";
import { get } from "../service/api.js";
import { siteZone } from "../service/zones.js";
import { jobsCard } from "./jobs.js";
import { schedulesTab } from "./schedules.js";
import { seriesTab } from "./series.js";
import { equipmentTab } from "./site_editor.js";
import { nowTab } from "./site_now.js";
import { healthBadge } from "./sites.js";

// A tab takes {site, path, zone, signal, showHealth} and gives its elements.
const TABS = [
  ["", "Now", nowTab],
  ["equipment", "Equipment", equipmentTab],
  ["data", "Data", seriesTab],
  ["schedules", "Schedules", schedulesTab],
  ["jobs", "Jobs", ({ site, zone, signal }) => jobsCard(`jobs?microgrid_id=${site.id}`, zone, signal)],
];

export async function siteScreen({ id, part = "", signal }) {
  const path = `microgrids/${id}`;
  const [site, zone, health] = await Promise.all([get(path), siteZone(id), get(`${path}/health`)]);
  const status = h("span", { role: "status" });
  const showHealth = (latest) => fill(status, healthBadge(latest));
  const link = ([name, title]) =>
    h("a", { href: `#/sites/${id}${name && `/${name}`}`, "aria-current": name === part && "page" }, title);
  showHealth(health);
  return [
    heading(
      site.name ?? "Unnamed site",
      [status, `Times are in ${zoneName(zone)}.`],
      h("a", { class: "button", href: `#/new?site=${id}` }, "Try a what-if"),
    ),
    h("nav", { class: "tabs", "aria-label": "Site" }, TABS.map(link)),
    await TABS.find(([name]) => name === part)[2]({ site, path, zone, signal, showHealth }),
  ];
}
