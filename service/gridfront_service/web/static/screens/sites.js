// The list of stored sites.
import { h } from "../base/dom.js";
import { OWN_ZONE, when } from "../base/time.js";
import { card, heading, muted, table } from "../base/widgets.js";
import { getAll } from "../service/api.js";

export const siteLink = ({ id, name }) => h("a", { href: `#/sites/${id}` }, name ?? "Unnamed site");

export async function sitesScreen() {
  const sites = await getAll("microgrids");
  const rows = sites.map((site) => [siteLink(site), String(site.revision), when(site.updated_at, OWN_ZONE)]);
  return [
    heading("Sites", "A stored site keeps its series, its measured state and the plan in force."),
    card(
      "Stored sites",
      rows.length
        ? table(["Site", "Revision", `Changed (${OWN_ZONE})`], rows)
        : muted(
            "There are none. Open ",
            h("a", { href: "#/new" }, "a request"),
            " and choose “Store as a site”.",
          ),
    ),
  ];
}
