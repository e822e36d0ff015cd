// What a stored site really did, against its plans and against the rule-based strategy.
import { fill, h } from "../base/dom.js";
import { amount, count } from "../base/format.js";
import { DAY, edgesOf } from "../base/time.js";
import { card, columns, muted, select, tile } from "../base/widgets.js";
import { ACCENT, GREY, RED, axis, chart, lines } from "../charts/chart.js";
import { stepped, timeChart } from "../charts/timeline.js";

const SHOWN_DAYS = 2;

export function savingTiles({ saving, cost, currency, days }) {
  if (saving === null) return tile("Saved this month", "–", "This needs measured powers from the site.");
  const billed = days.filter((day) => day.cost !== null).length;
  const stored = days.findLast((day) => day.saving !== null).stored_energy;
  const besides =
    Math.abs(stored) >= Math.max(0.05 * Math.abs(saving), 0.01)
      ? `, with ${amount(Math.abs(stored), currency)} ${stored > 0 ? "more" : "less"} in store`
      : "";
  const isGuessed = days.some((day) => day.saving !== null && day.note);
  const note = `${saving < -0.005 ? "Dearer than" : "Against"} rule-based control${besides}`;
  return [
    tile(
      "Saved this month",
      amount(saving, currency),
      isGuessed ? `${note}. Partly a guess, since not all powers are measured.` : note,
      saving < -0.005 ? "bad" : "good",
    ),
    tile("Cost this month", amount(cost, currency), `Over ${count(billed, "measured day")}`),
  ];
}

export function performanceCards(performance, site, zone) {
  const measured = Object.keys(performance.assets).filter((id) =>
    performance.assets[id].actual.some((value) => value !== null),
  );
  if (!measured.length) {
    return card(
      "Plan against actual",
      muted(
        "No power has been measured this month. Once your EMS posts powers to the site's state, they appear here beside the plan, with the money saved.",
      ),
    );
  }
  const typeOf = (id) => site.assets.find((each) => each.id === id)?.type;
  const first =
    measured.find((id) => typeOf(id) === "grid") ??
    measured.find((id) => typeOf(id) === "storage") ??
    measured[0];
  const body = h("div");
  const picker = select(
    measured.map((id) => [id, id]),
    { "aria-label": "Equipment", onchange: show },
  );
  function show() {
    fill(body, comparison(performance, picker.value, zone));
  }
  picker.value = first;
  show();
  return columns(
    card("Plan against actual", body, picker),
    performance.saving !== null && savingsCard(performance),
  );
}

function comparison({ start, step_minutes: minutes, assets, power_unit: unit }, id, zone) {
  const all = edgesOf(
    Date.parse(start),
    assets[id].actual.map(() => minutes),
  );
  const last = assets[id].actual.findLastIndex((value) => value !== null) + 1;
  const first = all.findIndex((edge) => edge >= all[last] - SHOWN_DAYS * DAY);
  const edges = all.slice(first, last + 1);
  const [planned, actual] = ["planned", "actual"].map((side) => assets[id][side].slice(first, last));
  const traces = [
    stepped(edges, planned, "Planned", GREY, { dash: "dot" }),
    stepped(edges, actual, "Measured", ACCENT),
  ];
  const describeStep = (step) => [
    `Planned: ${amount(planned[step], unit)}`,
    `Measured: ${amount(actual[step], unit)}`,
  ];
  return timeChart("Plan against actual", { edges, zone }, traces, { y: axis(unit), describeStep });
}

function savingsCard({ days, currency }) {
  const trace = {
    type: "bar",
    x: days.map(({ date }) => Number(date.slice(8))),
    y: days.map(({ saving }) => saving),
    width: 0.7,
    marker: { color: days.map(({ saving }) => (saving < 0 ? RED : ACCENT)) },
    hovertext: days.map((day) =>
      lines([
        day.date,
        `Cost: ${amount(day.cost, currency)}`,
        `Rule-based: ${amount(day.baseline_cost, currency)}`,
      ]),
    ),
    hoverinfo: "text",
  };
  const layout = {
    xaxis: axis("Day of the month", {
      range: [0.5, Math.max(days.length, 7) + 0.5],
      tick0: 1,
      dtick: days.length > 12 ? 3 : 1,
      showgrid: false,
    }),
    yaxis: axis(currency ?? ""),
  };
  return card("Saving by day", [
    chart("Saving by day", () => ({ traces: [trace], layout })),
    muted(
      "Stored energy pays on a later day, and a peak counts on the day that sets it. So judge the month as a whole.",
    ),
  ]);
}
