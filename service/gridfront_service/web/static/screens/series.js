// A site's stored series, and uploading one.
import { fill, h } from "../base/dom.js";
import { count, number } from "../base/format.js";
import { DAY, when } from "../base/time.js";
import { button, card, field, muted, problem, select, table, tile, warnings } from "../base/widgets.js";
import { ACCENT, axis } from "../charts/chart.js";
import { stepped, timeChart } from "../charts/timeline.js";
import { get, send, withQuery } from "../service/api.js";

const LONGEST_PREVIEW = 31 * DAY;
// Each is [query parameter, label, an example or the choices].
const OPTIONS = [
  ["column", "Column of values", "heading, or #3"],
  ["time_column", "Column of times", "heading, or #1"],
  ["timezone", "Time zone", "Europe/Berlin"],
  ["scale", "Multiply by", "0.001"],
  ["quantity", "Values are", ["power", "energy"]],
  ["stamps", "Times mark the", ["start", "end"]],
  ["date_order", "Date order", ["dmy", "mdy", "ymd"]],
  ["decimal", "Decimal mark", ["point", "comma"]],
  ["step_minutes", "Step in minutes", "15"],
  ["where", "Only rows with", "Heading:value"],
  ["sheet", "Sheet", "name"],
  ["encoding", "Encoding", "cp1250"],
];

export async function seriesCards(sitePath, zone) {
  const pathOf = (name) => `${sitePath}/series/${encodeURIComponent(name)}`;
  const list = h("div");
  const preview = h("div");

  async function refresh() {
    const { items } = await get(`${sitePath}/series`);
    const rows = items.map(({ name, first, end, values }) => [
      button(name, () => show(name, first), "link"),
      when(first, zone),
      end ? when(end, zone) : "further notice",
      values.toLocaleString("en"),
    ]);
    fill(
      list,
      rows.length ? table(["Name", "From", "Until", ">Values"], rows) : muted("There are none yet."),
    );
  }

  async function show(name, from) {
    const to = new Date(Date.parse(from) + LONGEST_PREVIEW).toISOString();
    fill(preview, seriesChart(name, await get(withQuery(pathOf(name), { from, to })), zone));
  }

  async function upload(name, file, options) {
    const understood = await send("PUT", withQuery(pathOf(name), options), file);
    await Promise.all([refresh(), show(name, understood.first)]);
    return understoodView(understood, zone);
  }

  await refresh();
  return [card("Series", [list, preview]), card("Upload a series", uploadForm(upload))];
}

function uploadForm(upload) {
  const name = h("input", { required: true, placeholder: "as the site's profiles name it" });
  const file = h("input", { type: "file", required: true });
  const controls = new Map(
    OPTIONS.map(([key, , hint]) => [
      key,
      Array.isArray(hint)
        ? select([["", "as the file says"], ...hint.map((each) => [each, each])])
        : h("input", { placeholder: hint }),
    ]),
  );
  const options = h(
    "details",
    null,
    h("summary", null, "What the file leaves open"),
    h(
      "div",
      { class: "fields" },
      OPTIONS.map(([key, title]) => field(title, controls.get(key))),
    ),
  );
  const outcome = h("div", { class: "stack", "aria-live": "polite" });

  async function onsubmit(event) {
    event.preventDefault();
    for (const control of controls.values()) control.ariaInvalid = null;
    fill(outcome, muted("Reading…"));
    try {
      const given = Object.fromEntries([...controls].map(([key, { value }]) => [key, value.trim()]));
      fill(outcome, await upload(name.value.trim(), file.files[0], given));
    } catch (error) {
      const [fault] = error.faults ?? [];
      const control = controls.get(fault?.pointer.split("/")[2]);
      fill(outcome, problem(control ? { message: fault.detail } : error));
      if (!control) return;
      options.open = true;
      control.ariaInvalid = "true";
      control.focus();
    }
  }

  const submit = h("div", null, h("button", { class: "primary" }, "Upload"));
  const fields = h(
    "div",
    { class: "fields" },
    field("Series name", name),
    field("CSV, xlsx or JSON file", file),
    submit,
  );
  return h("form", { class: "stack", onsubmit }, fields, options, outcome);
}

function understoodView(understood, zone) {
  const { column, unit, timezone, values, first, end, gaps, skipped, notes } = understood;
  return [
    h("h3", null, "What was understood"),
    h(
      "div",
      { class: "tiles" },
      tile("Column", column, unit && `in ${unit}`),
      tile("Read", count(values, "value"), `every ${understood.step_minutes} min, in ${timezone}`),
      tile("From", when(first, zone), `until ${when(end, zone)}`),
      tile("Missing", count(understood.gap_count, "gap"), `${count(understood.rows_skipped, "row")} skipped`),
    ),
    warnings([
      ...notes,
      ...gaps.map((gap) => `No value from ${when(gap.start, zone)} to ${when(gap.end, zone)}.`),
      ...skipped.map(({ line, reason }) => `Line ${line} was skipped: ${reason}`),
    ]),
  ];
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
  return timeChart(`The series ${name}`, { edges, zone }, [trace], {
    y: axis(""),
    describeStep,
    height: 240,
  });
}
