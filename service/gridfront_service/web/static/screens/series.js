// A site's series: those that it needs, and those that it has.
import { fill, h } from "../base/dom.js";
import { DAY, when } from "../base/time.js";
import { badge, button, card, muted, table } from "../base/widgets.js";
import { get, send, seriesPath, usableSeries, withQuery } from "../service/api.js";
import { seriesChart } from "../views/series.js";
import { feedsCard } from "./feeds.js";
import { seriesUses } from "./series_uses.js";
import { uploadForm } from "./upload.js";

const LONGEST_PREVIEW = 31 * DAY;

export async function seriesTab({ site, path, zone }) {
  const list = h("div");
  const preview = h("div");
  const onStored = async (name, { end }) => (await refresh(), show(name, end));
  const upload = uploadForm(path, zone, onStored);
  const feeds = await feedsCard(site, path, zone, onStored);
  let items;
  const pathOf = (name) => seriesPath(items.find((each) => each.name === name)?.isShared ? null : path, name);

  async function refresh() {
    [site, items] = await Promise.all([get(path), usableSeries(path)]);
    const uses = seriesUses(site);
    const names = new Set([
      ...uses.map(({ name }) => name).filter(Boolean),
      ...items.map(({ name }) => name),
    ]);
    const rows = [...names].map((name) => {
      const stored = items.find((each) => each.name === name);
      const usedFor =
        uses
          .filter((use) => use.name === name)
          .map(({ text }) => text)
          .join(", ") || (stored?.isShared ? "Nothing here; other sites may use it" : "Nothing");
      if (!stored) return [name, usedFor, badge("No values yet", "warning"), null, null];
      return [
        [button(name, () => show(name, stored.end ?? stored.first), "link"), stored.isShared && badge("shared")],
        usedFor,
        `${when(stored.first, zone)} to ${stored.end ? when(stored.end, zone) : "further notice"}`,
        `${stored.values.toLocaleString("en")} values`,
        button("Delete", () => remove(name, stored.isShared), "danger"),
      ];
    });
    const none = muted("The site names no series yet. Upload a file to replace one of its fixed patterns.");
    fill(
      list,
      rows.length ? table(["Name", "Used for", "Covers", ">Size", ">Actions"], rows, "listing") : none,
    );
    upload.offer(
      uses,
      items.map(({ name }) => name),
    );
    await feeds.offer(uses, items);
  }

  async function remove(name, isShared) {
    if (!confirm(`Delete all values of the series “${name}”${isShared ? ", for all sites" : ""}?`)) return;
    await send("DELETE", pathOf(name));
    fill(preview);
    await refresh();
  }

  // The newest part, since that is what the plans use.
  async function show(name, end) {
    const [from, to] = [-LONGEST_PREVIEW, DAY].map((shift) =>
      new Date(Math.min(Date.parse(end), Date.UTC(2199, 0)) + shift).toISOString(),
    );
    fill(preview, seriesChart(name, await get(withQuery(pathOf(name), { from, to })), zone));
  }

  await refresh();
  return [card("Series", [list, preview]), feeds.element, card("Upload a series", upload.element)];
}
