// The list of stored sites, with those that need attention first.
import { h } from "../base/dom.js";
import { count } from "../base/format.js";
import { badge, card, excerpt, heading, table } from "../base/widgets.js";
import { getAll } from "../service/api.js";
import { templatesCard } from "./site_editor.js";

const HEALTH = { failing: "Failing", warning: "Needs a look", idle: "Idle", ok: "Running" };

export const siteLink = ({ id, name }) => h("a", { href: `#/sites/${id}` }, name ?? "Unnamed site");
export const healthBadge = ({ status }) => badge(HEALTH[status], status);

export async function sitesScreen() {
  const sites = await getAll("microgrids?health=true");
  if (!sites.length) {
    return [
      heading(
        "Plan your first site",
        "Pick the nearest template, put in your own figures, and it plans itself from then on.",
      ),
      await templatesCard(),
    ];
  }
  const rank = ({ health }) => Object.keys(HEALTH).indexOf(health.status);
  const sick = sites.filter((site) => rank(site) < 2).length;
  const rows = sites
    .toSorted((a, b) => rank(a) - rank(b) || (a.name ?? "").localeCompare(b.name ?? ""))
    .map((site) => [siteLink(site), healthBadge(site.health), site.health.reasons.slice(0, 1).map(excerpt)]);
  return [
    heading(
      "Sites",
      `${count(sites.length, "site")}, of which ${sick || "none"} ${sick > 1 ? "need" : "needs"} attention.`,
      h("a", { class: "button primary", href: "#/sites/new" }, "New site"),
    ),
    card("Stored sites", table(["Site", "Health", "Why"], rows, "listing")),
  ];
}
