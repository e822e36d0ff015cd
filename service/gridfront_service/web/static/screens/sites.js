// The list of stored sites, with those that need attention first.
import { fill, h } from "../base/dom.js";
import { count } from "../base/format.js";
import { badge, card, excerpt, field, heading, muted, problem, select, table } from "../base/widgets.js";
import { getAll, withQuery } from "../service/api.js";
import { portfolioView } from "./portfolio.js";
import { templatesCard } from "./site_editor.js";

const HEALTH = { failing: "Failing", warning: "Needs a look", idle: "Idle", ok: "Running" };
const TYPING_MILLISECONDS = 250;
const rank = ({ health }) => Object.keys(HEALTH).indexOf(health.status);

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
  const sick = sites.filter((site) => rank(site) < 2).length;
  const pairs = sites.flatMap(({ labels }) => Object.entries(labels).map((pair) => pair.join(":")));
  const controls = {
    search: h("input", { type: "search" }),
    status: select([["", "Any"], ...Object.entries(HEALTH)]),
    label: select([["", "Any"], ...[...new Set(pairs)].sort().map((pair) => [pair, pair.replace(":", ": ")])]),
  };
  const [list, sum] = [h("div"), h("div", { class: "stack" })];
  let latest, typing;

  async function show(known) {
    const turn = (latest = Symbol());
    const filters = Object.fromEntries(Object.entries(controls).map(([name, { value }]) => [name, value.trim()]));
    const found = known ?? (await getAll(withQuery("microgrids?health=true", filters)).catch((error) => error));
    if (turn !== latest) return;
    fill(list, found instanceof Error ? problem(found) : listOf(found, pairs.length > 0));
    portfolioView(filters).then((view) => turn === latest && fill(sum, view));
  }

  function showSoon() {
    clearTimeout(typing);
    typing = setTimeout(show, TYPING_MILLISECONDS);
  }

  await show(sites);
  const filters = h(
    "div",
    { class: "fields", oninput: showSoon },
    field("Search", controls.search),
    field("Health", controls.status),
    pairs.length > 0 && field("Label", controls.label),
  );
  return [
    heading(
      "Sites",
      `${count(sites.length, "site")}, of which ${sick || "none"} ${sick > 1 ? "need" : "needs"} attention.`,
      h("a", { class: "button primary", href: "#/sites/new" }, "New site"),
    ),
    sites.length > 1 && [filters, card("Summed plan", sum)],
    card("Stored sites", list),
  ];
}

function listOf(sites, withLabels) {
  const labelsOf = ({ labels }) => Object.entries(labels).map((pair) => [badge(pair.join(": "), ""), " "]);
  const rows = sites
    .toSorted((a, b) => rank(a) - rank(b) || (a.name ?? "").localeCompare(b.name ?? ""))
    .map((site) => [
      siteLink(site),
      ...(withLabels ? [labelsOf(site)] : []),
      healthBadge(site.health),
      site.health.reasons.slice(0, 1).map(excerpt),
    ]);
  const headings = ["Site", ...(withLabels ? ["Labels"] : []), "Health", "Why"];
  return rows.length ? table(headings, rows, "listing") : muted("No site fits these filters.");
}
