// Each objective against the value that a sweep varies.
import { h } from "../base/dom.js";
import { amount, label, number, titled, unitOf } from "../base/format.js";
import { badge, button, card, columns, muted, table } from "../base/widgets.js";
import { ACCENT, axis, chart, lines, plain } from "../charts/chart.js";

export function sweepView({ sweep, microgrid }, rows, source) {
  const names = [...new Set(rows.flatMap(({ objectives }) => Object.keys(objectives ?? {})))];
  const field =
    sweep.paths.length > 1 ? `${sweep.paths.length} fields` : fieldName(sweep.paths[0], microgrid);
  const varied = sweep.scales ? `Factor on ${field}` : field;
  const runs = table(
    [
      sweep.scales ? "Factor" : "Value",
      "Status",
      ...names.map((name) => `>${titled(name, unitOf(name, microgrid))}`),
    ],
    rows.map(({ value, status, objectives, job_id: id }) => [
      source.linkToRun ? h("a", { href: source.linkToRun(id) }, valueText(value)) : valueText(value),
      badge(status),
      ...names.map((name) => number(objectives?.[name])),
    ]),
  );
  return [
    columns(names.map((name) => card(label(name), sweepChart(rows, name, unitOf(name, microgrid), varied)))),
    card(
      "Runs",
      [muted(`Each run's chosen point. Varied: ${sweep.paths.join(", ")}`), runs],
      source.saveStudy && button("Sweep as CSV", source.saveStudy),
    ),
  ];
}

function fieldName(pointer, site) {
  const [, place, rest] = /^\/microgrid\/assets\/(\d+)\/(.*)/.exec(pointer) ?? [];
  const asset = site?.assets[place];
  return asset ? `${asset.id}: ${rest}` : pointer.slice(1);
}

function valueText(value) {
  if (!Array.isArray(value)) return String(value ?? "none");
  return `[${value.slice(0, 3).join(", ")}${value.length > 3 ? ", …" : ""}]`;
}

function sweepChart(rows, name, unit, varied) {
  const isNumeric = rows.every(({ value }) => typeof value === "number");
  const sorted = isNumeric ? rows.toSorted((a, b) => a.value - b.value) : rows;
  const x = sorted.map(({ value }, place) => (isNumeric ? value : place));
  const y = sorted.map(({ objectives }) => objectives?.[name] ?? null);
  const trace = {
    x,
    y,
    ...(isNumeric ? { mode: "lines+markers", line: { color: ACCENT } } : { type: "bar", width: 0.5 }),
    marker: { color: ACCENT, size: 8 },
    hovertext: sorted.map(({ value }, place) => lines([valueText(value), amount(y[place], unit)])),
    hoverinfo: "text",
  };
  const names = isNumeric ? {} : { tickvals: x, ticktext: rows.map(({ value }) => plain(valueText(value))) };
  return chart(`${label(name)} against ${varied}`, () => ({
    traces: [trace],
    layout: { xaxis: axis(varied, { ...names, zeroline: false }), yaxis: axis(titled(name, unit)) },
  }));
}
