// The feeds of a site's series: listing, running and deleting them, and adding one after a preview.
import { fill, h } from "../base/dom.js";
import { count } from "../base/format.js";
import { OWN_ZONE, isOffset, when } from "../base/time.js";
import { badge, button, card, excerpt, field, muted, select, table } from "../base/widgets.js";
import { feedForm } from "../forms/feed.js";
import { getAll, send } from "../service/api.js";
import { schemas } from "../service/schemas.js";
import { seriesChart } from "../views/series.js";
import { nameFor, useSeries } from "./series_uses.js";
import { understoodView } from "./upload.js";

// Gives {element, offer}. `offer` takes the site's uses of series, and the series that it can use.
export async function feedsCard(site, path, zone, onStored) {
  const form = feedForm(await schemas(), site, isOffset(zone) ? OWN_ZONE : zone);
  const [list, outcome] = [h("div"), h("div", { class: "stack", "aria-live": "polite" })];
  const target = select([], { onchange: suit });
  const shared = h("input", { type: "checkbox" });
  const chosen = () => uses[target.value];
  let uses = [];
  let series = [];
  let feeds = [];

  function suit() {
    form.suit(chosen()?.field);
    shared.checked = series.some(({ name, isShared }) => isShared && name === chosen()?.name);
  }

  async function offer(latestUses, latestSeries) {
    const before = chosen()?.text;
    [uses, series] = [latestUses, latestSeries];
    const first = before ?? uses.find(({ field }) => field === "import_price")?.text;
    fill(
      target,
      uses.map(({ text }, value) => h("option", { value, selected: text === first }, text)),
    );
    if (chosen()?.text !== before) suit();
    const isOwn = (name) => series.some((each) => each.name === name && !each.isShared);
    feeds = (await getAll("feeds")).filter(({ microgrid_id: id, series: name }) =>
      id ? id === site.id : !isOwn(name) && uses.some((use) => use.name === name),
    );
    fill(list, feeds.length > 0 && table(["Series", "From", "Last fetch", ">Actions"], feeds.map(row), "listing"));
  }

  function row({ id, series: name, microgrid_id: own, url, preset, error, fetched_at: at, ...times }) {
    const next = times.retry_at ?? times.next_due_at;
    async function remove() {
      if (!confirm(`Stop fetching “${name}”${own ? "" : " for all sites"}? Its values stay.`)) return;
      await send("DELETE", `feeds/${id}`);
      await offer(uses, series);
    }
    return [
      [name, " ", !own && badge("shared")],
      preset ? form.titleOf(preset.name) : url,
      [
        error ? [badge("failed"), excerpt(error)] : when(at, zone),
        muted(next ? `Next: ${when(next, zone)}` : "It is paused."),
      ],
      h(
        "div",
        { class: "row" },
        button("Fetch now", () => run(id, name)),
        button("Delete", remove, "danger"),
      ),
    ];
  }

  async function run(id, name) {
    const understood = await send("POST", `feeds/${id}/run`).catch(async (error) => {
      await offer(uses, series);
      if (error.status !== 502) throw error;
    });
    if (understood) await onStored(name, understood);
    return understood;
  }

  async function preview() {
    fill(outcome);
    const use = chosen();
    const feed = {
      series: use.name ?? nameFor(use),
      microgrid_id: shared.checked ? null : site.id,
      ...form.read(),
    };
    if (shared.checked && series.some(({ name, isShared }) => name === feed.series && !isShared))
      throw new Error(`This site has its own series “${feed.series}”. Delete that to use a shared one.`);
    const answer = await send("POST", "feeds/preview", feed).catch((error) =>
      Promise.reject(new Error(error.faults?.[0]?.detail ?? error.message)),
    );
    // The site is about to name it.
    answer.notes = answer.notes.filter((note) => use.name || !/^No (profile|site)\b/.test(note));
    // Two feeds would overwrite each other's values.
    const old = feeds.find((each) => each.series === feed.series && each.microgrid_id === feed.microgrid_id);
    answer.notes = answer.notes.filter((note) => !(old && note.includes(old.id)));
    async function add() {
      const { id } = await (old ? send("PUT", `feeds/${old.id}`, feed) : send("POST", "feeds", feed));
      fill(outcome);
      const understood = await send("POST", `feeds/${id}/run`).catch(() => null);
      if (understood && !use.name) await useSeries(path, use.asset, use.field, feed.series);
      if (!understood) return offer(uses, series);
      await onStored(feed.series, understood);
      const done = `The feed has fetched ${count(understood.values, "value")} for “${feed.series}”.`;
      fill(outcome, h("p", { class: "notice good", role: "status" }, done));
    }
    fill(
      outcome,
      seriesChart(feed.series, { ...answer, end: endOf(answer) }, zone),
      understoodView(answer, zone, (note) => note),
      h(
        "div",
        { class: "row" },
        button(old ? "Replace the feed" : "Add the feed", add, "primary"),
        !use.name && muted(`It takes the place of the fixed values of ${use.text}.`),
      ),
    );
  }

  const element = card("Feeds", [
    muted("A feed fetches prices or a solar forecast by itself, and tries again if they are late."),
    list,
    h(
      "div",
      { class: "stack", onchange: () => fill(outcome) },
      h("div", { class: "fields" }, field("What to fetch", target), form.element),
      form.about,
      h("label", { class: "tick" }, shared, "Share the series with all sites"),
    ),
    h("div", { class: "row" }, button("Preview", preview)),
    outcome,
  ]);
  return { element, offer };
}

// Filling up the last day may have added to what was read.
const endOf = ({ points, end, step_minutes: minutes }) =>
  new Date(Math.max(Date.parse(end), Date.parse(points.at(-1)[0]) + minutes * 60_000)).toISOString();
