// The charts of one plan.
import { amount, label, number, percent } from "../base/format.js";
import { timelineOf, when } from "../base/time.js";
import { card, columns, disclosure, muted, table } from "../base/widgets.js";
import { barChart } from "../charts/bars.js";
import { ACCENT, GREY, INK, RED, axis, plain } from "../charts/chart.js";
import { band, stepped, timeChart } from "../charts/timeline.js";
import { assetsOf, heatCircuitsOf } from "./assets.js";
import { circuitsCard, temperatureCard } from "./circuits.js";
import { diagnosisView } from "./diagnosis.js";
import { peakCards } from "./grid.js";
import { lineCards } from "./lines.js";
import { voltageCards } from "./network.js";
import { pricesCard } from "./prices.js";
import { scenarioCards } from "./scenarios.js";

const NOTHING = 1e-7;
const MOST_HOVER_LINES = 14;

export function planView(request, plan, money = request.microgrid?.currency) {
  const colours = new Map(assetsOf(request, plan).map(({ id, colour }) => [id, colour]));
  return [
    plan.violations.length > 0 && diagnosisView("What this plan misses", request, plan.violations),
    planCharts(request, plan, money),
    columns(
      costCard("Cost by kind", plan.cost_breakdown, money, label, (_, value) => (value < 0 ? ACCENT : GREY)),
      costCard("Cost by asset", plan.cost_by_asset, money, String, (id) => colours.get(id) ?? GREY),
    ),
  ];
}

export function planCharts(request, plan, money, now) {
  const timeline = timelineOf(request, plan, now);
  const { edges } = timeline;
  const assets = assetsOf(request, plan);
  const electric = assets.filter(({ thermal }) => !thermal);
  return [
    card(
      plan.scenarios ? "Expected power" : "Power",
      [
        balanceChart("Power", timeline, electric, plan.power_unit),
        disclosure(`Setpoints in ${plan.power_unit}, as a table`, () => setpointsTable(timeline, assets)),
      ],
      edges.length === 2 && muted(`Load: ${amount(loadOf(electric), plan.power_unit)}`),
    ),
    ...heatCircuitsOf(request).map((id) => heatCard(id, timeline, assets, plan)),
    columns(
      chargeCard(timeline, assets, plan),
      peakCards(timeline, assets, request, plan),
      temperatureCard(timeline, assets, request),
      circuitsCard(timeline, request, plan),
      pricesCard(timeline, assets, request, plan, money),
      plan.network && request.microgrid && lineCards(request.microgrid, plan),
      plan.network && voltageCards(timeline, request.microgrid?.network, plan),
      plan.scenarios && scenarioCards(timeline, assets, plan, request.microgrid),
    ),
  ];
}

// Its members, what heat pumps and engines bring to it, and what it throws away.
function heatCard(id, timeline, assets, plan) {
  const members = assets.flatMap((asset) => {
    if ((asset.spec.to ?? asset.spec.heat?.to) === id && asset.heat) return { ...asset, power: asset.heat };
    return asset.spec.circuit === id ? asset : [];
  });
  const dumped = plan.circuits?.[id]?.dumped;
  if (dumped) members.push({ id: "Thrown away", colour: GREY, power: dumped.map((heat) => -heat) });
  return card(`Heat in ${id}`, balanceChart("Heat", timeline, members, plan.power_unit));
}

const balanceChart = (noun, timeline, assets, unit) =>
  timeline.edges.length > 2 ? powerChart(noun, timeline, assets, unit) : powerBars(noun, assets, unit);

// Supply is stacked above zero, and charging, export and flexible demand below it.
function powerChart(noun, timeline, assets, unit) {
  const { edges } = timeline;
  const total = (rows) =>
    edges.slice(1).map((_, step) => rows.reduce((sum, row) => sum + (row?.[step] ?? 0), 0));
  const loads = assets.filter(({ type }) => type === "load");
  const others = assets.filter(({ type }) => type !== "load");
  const served = total(loads.map(({ power }) => power)).map((value) => -value);
  const shed = total(loads.map((asset) => asset.shed));
  const curtailed = total(assets.map((asset) => asset.curtailed));
  const traces = others.flatMap(({ id, power, colour }, place) =>
    [1, -1]
      .filter((sign) => power.some((value) => sign * value > NOTHING))
      .map((sign, part) => ({
        ...stepped(
          edges,
          power.map((value) => (sign * value > 0 ? value : 0)),
          id,
          colour,
          { width: 0 },
        ),
        stackgroup: `side ${sign}`,
        fillcolor: colour,
        legendgroup: `asset ${place}`,
        showlegend: part === 0,
      })),
  );
  if (shed.some((value) => value > NOTHING)) {
    traces.push(stepped(edges, total([served, shed]), "Load before shedding", RED, { dash: "dot" }));
  }
  // Over a long horizon, a full line would cover the stack.
  traces.push(stepped(edges, served, "Load", INK, { width: Math.max(0.3, Math.min(2, 600 / edges.length)) }));
  const describeStep = (step) =>
    [
      ["Load", served],
      ["Shed", shed],
      ["Curtailed", curtailed],
      ...others.map(({ id, power }) => [id, power]),
    ]
      .filter(([, row], place) => place === 0 || Math.abs(row[step]) > NOTHING)
      .slice(0, MOST_HOVER_LINES)
      .map(([name, row]) => `${name}: ${amount(row[step], unit)}`);
  return timeChart(`${noun} by asset, against the load`, timeline, traces, {
    y: axis(unit),
    describeStep,
    height: 330,
  });
}

const loadOf = (assets) => assets.reduce((sum, { type, power }) => sum - (type === "load" ? power[0] : 0), 0);

const powerBars = (noun, assets, unit) =>
  barChart(
    `${noun} by asset`,
    assets
      .filter(({ type }) => type !== "load")
      .map(({ id, power, colour }) => ({ name: id, value: power[0], colour })),
    unit,
  );

const setpointsTable = ({ edges, zone }, assets) =>
  table(
    ["From", ...assets.map(({ id }) => `>${id}`)],
    edges
      .slice(0, -1)
      .map((start, step) => [when(start, zone), ...assets.map(({ power }) => number(power[step]))]),
  );

function chargeCard(timeline, assets, { scenarios, start_soc: starts }) {
  const stores = assets.filter(({ soc }) => soc);
  if (!stores.length) return null;
  const traces = stores.flatMap(({ id, soc, colour }, place) => {
    const trace = (y) => ({
      ...fromItsStarts(timeline.edges, y, starts?.[id] ?? []),
      name: plain(id),
      legendgroup: `store ${place}`,
      mode: y.length > 1 || starts ? "lines" : "markers",
      line: { color: colour, width: 2 },
      hoverinfo: "skip",
    });
    const hasBand = scenarios && !soc.includes(null); // a filled area would bridge a vehicle's absence
    return [
      ...(hasBand
        ? band(
            scenarios.map((each) => each.assets[id].soc),
            colour,
            trace,
          )
        : []),
      trace(soc),
    ];
  });
  const describeStep = (step) =>
    stores
      .slice(0, MOST_HOVER_LINES)
      .map(
        ({ id, soc }) => `${id}: ${soc[step] === null ? "away" : `${percent(soc[step])} at the step's end`}`,
      );
  const y = axis("", { range: [0, 1.04], tickformat: ".0%" });
  return card("State of charge", timeChart("State of charge", timeline, traces, { y, describeStep }));
}

// A charge holds at each step's end. The curve begins where the store does, and afresh at each arrival.
function fromItsStarts(edges, socs, starts) {
  const fresh = new Map(starts);
  const points = socs.flatMap((soc, step) => [
    ...(fresh.has(step) && step > 0 ? [[edges[step], null]] : []),
    ...(fresh.has(step) ? [[edges[step], fresh.get(step)]] : []),
    [edges[step + 1], soc],
  ]);
  return { x: points.map(([x]) => x), y: points.map(([, y]) => y) };
}

function costCard(title, costs, money, nameOf, colourOf) {
  const bars = Object.entries(costs)
    .filter(([, value]) => Math.abs(value) > NOTHING)
    .sort(([, a], [, b]) => b - a)
    .map(([key, value]) => ({ name: nameOf(key), value, colour: colourOf(key, value) }));
  return bars.length > 0 && card(title, barChart(title, bars, money), muted(money));
}
