// A site's series: those that it needs, and those that it has.
import { fill, h } from "../base/dom.js";
import { number } from "../base/format.js";
import { DAY, when } from "../base/time.js";
import { badge, button, card, muted, table } from "../base/widgets.js";
import { ACCENT, axis } from "../charts/chart.js";
import { stepped, timeChart } from "../charts/timeline.js";
import { get, send, seriesPath, withQuery } from "../service/api.js";
import { seriesUses } from "./series_uses.js";
import { uploadForm } from "./upload.js";

const LONGEST_PREVIEW = 31 * DAY;

export async function seriesTab({ path, zone }) {
  const list = h("div");
  const preview = h("div");
  const upload = uploadForm(path, zone, async (name, { end }) => Promise.all([refresh(), show(name, end)]));

  async function refresh() {
    const [site, { items }] = await Promise.all([get(path), get(`${path}/series`)]);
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
          .join(", ") || "Nothing";
      if (!stored) return [name, usedFor, badge("No values yet", "warning"), null, null];
      return [
        button(name, () => show(name, stored.end ?? stored.first), "link"),
        usedFor,
        `${when(stored.first, zone)} to ${stored.end ? when(stored.end, zone) : "further notice"}`,
        `${stored.values.toLocaleString("en")} values`,
        button("Delete", () => remove(name), "danger"),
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
  }

  async function remove(name) {
    if (!confirm(`Delete all values of the series “${name}”?`)) return;
    await send("DELETE", seriesPath(path, name));
    fill(preview);
    await refresh();
  }

  // The newest part, since that is what the plans use.
  async function show(name, end) {
    const [from, to] = [-LONGEST_PREVIEW, DAY].map((shift) =>
      new Date(Math.min(Date.parse(end), Date.UTC(2199, 0)) + shift).toISOString(),
    );
    fill(preview, seriesChart(name, await get(withQuery(seriesPath(path, name), { from, to })), zone));
  }

  await refresh();
  return [card("Series", [list, preview]), card("Upload a series", upload.element)];
}

function seriesChart(name, { points, end, gaps }, zone) {
  const steps = [...points, ...gaps.map(({ start }) => [start, null])]
    .map(([stamp, value]) => [Date.parse(stamp), value])
    .sort(([a], [b]) => a - b);
  const edges = [...steps.map(([start]) => start), end ? Date.parse(end) : steps.at(-1)[0] + DAY];
  // Each value is given at both ends of its step, or the one before a gap would not be drawn.
  const trace = {
    ...stepped([], [], name, ACCENT),
    x: steps.flatMap((_, step) => [edges[step], edges[step + 1]]),
    y: steps.flatMap(([, value]) => [value, value]),
  };
  const describeStep = (step) => [number(steps[step][1])];
  return timeChart(`The series ${name}`, { edges, zone, now: Date.now() }, [trace], {
    y: axis(""),
    describeStep,
    height: 240,
  });
}
