// Uploading a series. The file is first read without being stored, so that its reading can be checked.
import { fill, h } from "../base/dom.js";
import { count, number } from "../base/format.js";
import { when } from "../base/time.js";
import { button, field, muted, problem, select, table, tile, warnings } from "../base/widgets.js";
import { send, seriesPath, withQuery } from "../service/api.js";
import { nameFor, useSeries } from "./series_uses.js";

const OTHER = "Another name…";
// Each is [query parameter, label, an example or the choices].
const OPTIONS = [
  ["scale", "Multiply by", "0.001"],
  ["offset", "Then add", "0.15"],
  ["quantity", "Values are", ["power", "energy", "register"]],
  ["timezone", "Time zone", "Europe/Berlin"],
  ["stamps", "Times mark the", ["start", "end"]],
  ["time_column", "Column of times", "heading, or #1"],
  ["date_order", "Date order", ["dmy", "mdy", "ymd"]],
  ["decimal", "Decimal mark", ["point", "comma"]],
  ["step_minutes", "Step in minutes", "15"],
  ["fill", "Fill gaps with", "0"],
  ["where", "Only rows with", "Heading:value"],
  ["sheet", "Sheet", "name"],
  ["block", "Table number", "1"],
  ["year", "Move into the year", "2027"],
  ["encoding", "Encoding", "cp1250"],
];

// Gives {element, offer}. `offer` takes the site's uses of series, and the names of those that it has.
export function uploadForm(sitePath, zone, onStored) {
  let targets = [];
  let latest;
  const target = select([]);
  const name = h("input");
  const file = h("input", { type: "file", onchange: forgetFile });
  const column = select([]);
  const [nameField, columnField] = [field("Series name", name), field("Column", column)];
  const controls = new Map([
    ["column", column],
    ...OPTIONS.map(([key, , hint]) => [
      key,
      Array.isArray(hint)
        ? select([["", "as the file says"], ...hint.map((each) => [each, each])])
        : h("input", { placeholder: `e.g. ${hint}` }),
    ]),
  ]);
  const options = h(
    "details",
    null,
    h("summary", null, "Units, times and other options"),
    h(
      "div",
      { class: "fields" },
      OPTIONS.map(([key, title]) => field(title, controls.get(key))),
    ),
  );
  const outcome = h("div", { class: "stack", "aria-live": "polite" });
  const chosen = () => targets[target.value];
  const replaces = () => chosen().index !== undefined;
  const seriesName = () => chosen().series ?? name.value.trim();

  function offer(uses, stored) {
    const before = chosen()?.text;
    const named = new Map(
      uses.filter((use) => use.name).map((use) => [use.name, { ...use, series: use.name }]),
    );
    const fresh = (use) => ({ ...use, series: nameFor(use) });
    const needed = [...named.values()].sort((a, b) => stored.includes(a.name) - stored.includes(b.name));
    targets = [...needed, ...uses.filter((use) => !use.name).map(fresh), { text: OTHER }];
    const title = ({ name, text }) =>
      name ? `${text} (${name}${stored.includes(name) ? "" : ", still needed"})` : text;
    fill(
      target,
      targets.map((each, index) =>
        h("option", { value: index, selected: each.text === before }, title(each)),
      ),
    );
    nameField.hidden = chosen().text !== OTHER;
  }

  function forgetFile() {
    for (const control of controls.values()) control.value = "";
    showColumns([]);
  }

  function showColumns(names, picked) {
    const choices = [...(picked ? [] : [""]), ...names];
    fill(
      column,
      choices.map((each) => h("option", { value: each, selected: each === picked }, each || "Pick one…")),
    );
    columnField.hidden = names.length < 2;
  }

  function read(isTrial) {
    const given = Object.fromEntries([...controls].map(([key, { value }]) => [key, value.trim()]));
    if (columnField.hidden) delete given.column;
    return send(
      "PUT",
      withQuery(seriesPath(sitePath, seriesName()), {
        ...given,
        dry_run: isTrial,
        used_as: replaces() && chosen().field,
      }),
      file.files[0],
    );
  }

  async function preview() {
    const turn = (latest = Symbol());
    nameField.hidden = chosen().text !== OTHER;
    for (const control of controls.values()) control.ariaInvalid = null;
    if (!file.files[0] || !seriesName()) return fill(outcome);
    outcome.ariaBusy = "true";
    const answer = await read(true).catch((error) => error);
    if (turn !== latest) return;
    outcome.ariaBusy = "false";
    if (answer instanceof Error) return ask(answer);
    if (!column.value)
      showColumns(
        answer.columns,
        answer.columns.find((each) => each === answer.column),
      );
    fill(
      outcome,
      understoodView(answer, zone, withRemedies),
      h(
        "div",
        { class: "row" },
        button("Store it", store, "primary"),
        replaces() &&
          muted(
            `It takes the place of the fixed values of ${chosen().text}. From then on, a plan needs values for all of its time, or at least a day of past values to forecast from.`,
          ),
      ),
    );
  }

  // A note that names an option and its value gets a button that sets it.
  function withRemedies(note) {
    const remedies = [...note.matchAll(/`(\w+)`=(-?[\w.+-]*\w)/g)].filter(
      ([, key]) => key !== "column" && controls.has(key),
    );
    const apply = (key, value) => {
      controls.get(key).value = value;
      options.open = true;
      return preview();
    };
    return [
      inWords(note),
      remedies.map(([, key, value]) => [" ", button(`Use ${value}`, () => apply(key, value))]),
    ];
  }

  function ask(error) {
    const [fault] = error.faults ?? [];
    const key = fault?.pointer.split("/")[2];
    const control = controls.get(key);
    if (key === "column" && fault.choices) {
      showColumns(fault.choices);
      fill(outcome, muted("The file has several columns of numbers. Pick the one to read."));
      return column.focus();
    }
    fill(outcome, problem(fault ? { message: inWords(fault.detail) } : error));
    if (!control) return;
    options.open = true;
    if (key === "timezone" && !control.value) {
      control.value = zone;
      return preview();
    }
    control.ariaInvalid = "true";
    control.focus();
  }

  async function store() {
    const [stored, { asset, field: profile }] = [seriesName(), chosen()];
    const understood = await read(false);
    if (replaces()) await useSeries(sitePath, asset, profile, stored);
    await onStored(stored, understood);
    file.value = "";
    forgetFile();
    fill(
      outcome,
      h(
        "p",
        { class: "notice good", role: "status" },
        `The series “${stored}” has got ${count(understood.values, "value")}.`,
      ),
    );
  }

  showColumns([]);
  const fields = h(
    "div",
    { class: "fields" },
    field("What it is for", target),
    nameField,
    field("File", file),
    columnField,
  );
  const formats = muted(
    "Send prices, forecasts or meter data as you got them: CSV, a workbook, JSON or XML.",
  );
  return {
    element: h("div", { class: "stack", onchange: preview }, formats, fields, options, outcome),
    offer,
  };
}

const inWords = (text) =>
  text.replace(
    /`(\w+)`(=?)/g,
    (_, key, equals) => `“${OPTIONS.find(([each]) => each === key)?.[1] ?? key}”${equals && " = "}`,
  );

export function understoodView(understood, zone, showNote) {
  const { column, unit, timezone, values, first, end, gaps, skipped, notes, preview } = understood;
  return [
    h("h3", null, "How the file is read"),
    h(
      "div",
      { class: "tiles" },
      tile("Column", column, unit && `in ${unit}`),
      tile("Read", count(values, "value"), `every ${understood.step_minutes} min, in ${timezone}`),
      tile("From", when(first, zone), `until ${when(end, zone)}`),
      tile("Missing", count(understood.gap_count, "gap"), `${count(understood.rows_skipped, "row")} skipped`),
    ),
    warnings([
      ...notes.map(showNote),
      ...gaps.map((gap) => `No value from ${when(gap.start, zone)} to ${when(gap.end, zone)}.`),
      ...skipped.map(({ line, reason }) => `Line ${line} was skipped: ${reason}`),
    ]),
    table(
      ["The first values hold from", ">Value as stored"],
      preview.map(([start, value]) => [when(start, zone), number(value)]),
      "narrow",
    ),
  ];
}
