// What a stored site is doing now and why, its plan, and what that has saved.
import { fill, h } from "../base/dom.js";
import { percent } from "../base/format.js";
import { MINUTE, ago, clockText, readable } from "../base/time.js";
import { card, disclosure, muted, problem, tile, warnings } from "../base/widgets.js";
import { get, getAll, unlessConflict, usableSeries } from "../service/api.js";
import { flowsView } from "../views/flows.js";
import { performanceCards, savingTiles } from "../views/performance.js";
import { planCharts } from "../views/plan.js";
import { connectionCard } from "./connection.js";
import { overridesCard } from "./overrides.js";
import { seriesUses } from "./series_uses.js";

const REFRESH_MILLISECONDS = 15_000;
const EAGER_MILLISECONDS = 1500; // for a while, if a first plan may be on its way
const EAGER_TRIES = 40;
const PERFORMANCE_MILLISECONDS = 15 * MINUTE;
const MOST_CHARGES = 6;

// The setpoints follow the stores' rules, which may depart from the plan to allow for wrong forecasts.
const asSteered = (plan) => ({
  ...plan,
  assets: { ...plan.assets, ...plan.steered?.assets },
  circuits: plan.steered?.circuits ?? plan.circuits,
});

export async function nowTab({ site, path, zone, signal, showHealth }) {
  const [notices, charts, history] = [1, 2, 3].map(() => h("div", { class: "stack" }));
  const [money, figures, flows] = [
    h("div", { class: "contents" }),
    h("div", { class: "contents" }),
    h("div"),
  ];
  const overrides = overridesCard(site, path, zone, refresh);
  let shown = {};
  let performanceAt = 0;

  async function refresh() {
    const [health, setpoints, state, schedules, series] = await Promise.all([
      get(`${path}/health`),
      get(`${path}/setpoints`).catch(unlessConflict),
      get(`${path}/state`),
      getAll(`schedules?microgrid_id=${site.id}`),
      usableSeries(path),
      overrides.refresh(),
    ]);
    const key = setpoints && `${setpoints.job_id} ${setpoints.point} ${setpoints.until}`;
    if (key !== shown.key) {
      const job = `jobs/${setpoints?.job_id}`;
      const [request, audited] = key
        ? await Promise.all([get(`${job}/request`), get(`${job}/plans/${setpoints.point}`)])
        : [];
      const plan = audited && asSteered(audited);
      shown = { key, request, plan };
      fill(charts, key && planCharts(request, plan, site.currency, Date.parse(setpoints.at)));
    }
    const now = setpoints ? Date.parse(setpoints.at) : Date.now();
    showHealth(health);
    renew(notices, healthNotice(health), lackNotice(site, series, state));
    renew(figures, chargeTiles(site, state, now), nextRunTile(schedules, zone, now));
    const [next] = setpoints ? [] : (await get(`${path}/setpoints/schedule`)).items;
    renew(
      flows,
      setpoints ? setpointsCard(shown, setpoints, state, health) : noPlanCard(site, schedules, next, zone),
    );
    if (Date.now() - performanceAt > PERFORMANCE_MILLISECONDS) showPerformance();
    return setpoints;
  }

  // A month takes a moment to add up, so the rest does not wait for it.
  async function showPerformance() {
    performanceAt = Date.now();
    try {
      const performance = await get(`${path}/performance`, { signal });
      fill(money, savingTiles(performance));
      fill(history, performanceCards(performance, site, zone));
    } catch (error) {
      fill(money, tile("Saved this month", "–", error.message));
    }
  }

  async function keepFresh(setpoints) {
    for (let tries = 0; ; tries++) {
      const pause = setpoints || tries > EAGER_TRIES ? REFRESH_MILLISECONDS : EAGER_MILLISECONDS;
      await new Promise((resolve) => setTimeout(resolve, pause));
      if (signal.aborted) return;
      if (document.hidden) continue;
      setpoints = await refresh().catch((error) => {
        renew(notices, problem({ message: `What is shown may be out of date. ${error.message}` }));
        return setpoints;
      });
    }
  }

  fill(money, tile("Saved this month", "…"));
  keepFresh(await refresh());
  const tiles = h("div", { class: "tiles raised" }, money, figures);
  return [notices, tiles, flows, overrides.element, charts, history, connectionCard(site, path)];
}

// What has not changed is left alone, and keeps its focus and its folds.
function renew(element, ...children) {
  const fresh = h("div", null, children);
  if (fresh.textContent !== element.shownText)
    fill(element, [...fresh.childNodes]).shownText = element.textContent;
}

function healthNotice({ status, reasons, failed_job_id: failed }) {
  if (status === "ok" || status === "idle") return null;
  const link = failed && h("a", { href: `#/jobs/${failed}` }, "Open that run.");
  const items = reasons.map((reason, index) => h("li", null, readable(reason), " ", index === 0 && link));
  return h("ul", { class: `notice ${status === "failing" ? "error" : "warning"}`, role: "alert" }, items);
}

function lackNotice(site, series, { state }) {
  const uses = seriesUses(site);
  const stored = (use) =>
    series.some(({ name }) => name === use.name) || state[use.asset]?.power !== undefined;
  const lacking = [...new Set(uses.filter((use) => use.name && !stored(use)).map(({ name }) => `“${name}”`))];
  const fixed = uses.filter(({ name, isForecast }) => !name && isForecast).map(({ asset }) => `“${asset}”`);
  const listed = (names) => new Intl.ListFormat("en-GB").format(names);
  const link = (text) => h("a", { href: `#/sites/${site.id}/data` }, text);
  if (lacking.length) {
    return h(
      "p",
      { class: "notice warning" },
      `No values have been uploaded for the series ${listed(lacking)}. `,
      link("Upload them, or add a feed."),
    );
  }
  const text = `The plans assume a fixed pattern for ${listed(fixed)}. `;
  return (
    fixed.length > 0 &&
    h(
      "p",
      { class: "notice info" },
      text,
      link("Upload meter data or a forecast"),
      " to plan for the real thing.",
    )
  );
}

function chargeTiles(site, { state, fields_measured_at: times }, now) {
  const stores = site.assets.filter(({ type, enabled }) => type === "storage" && enabled !== false);
  return stores.slice(0, MOST_CHARGES).map(({ id }) => {
    const soc = state[id]?.soc;
    if (soc === undefined) return tile(`Charge of ${id}`, "–", "It has never been measured.");
    const age = now - Date.parse(times[id].soc);
    return tile(`Charge of ${id}`, percent(soc), `Measured ${ago(age)}`, age > 60 * MINUTE ? "bad" : "");
  });
}

function nextRunTile(schedules, zone, now) {
  const due = schedules.filter(({ paused }) => !paused).map(({ next_due_at: at }) => Date.parse(at));
  if (due.length) return tile("Next plan", clockText(Math.min(...due), zone, now));
  return tile("Next plan", "–", schedules.length ? "Its schedule is paused." : "It has no schedule.");
}

function setpointsCard({ request, plan }, setpoints, state, { reasons }) {
  const { job_id: job, point, assumptions } = setpoints;
  const told = (text) =>
    /^(The latest run|Not every constraint)/.test(text) || reasons.some((reason) => reason.includes(text));
  const assumed = () =>
    h(
      "ul",
      { class: "muted" },
      assumptions.map((text) => h("li", null, readable(text))),
    );
  return card(
    "Setpoints now",
    [
      warnings(setpoints.warnings.filter((text) => !told(text))),
      flowsView(request, plan, setpoints, state),
      assumptions.length > 0 && disclosure("What the plan assumes", assumed),
    ],
    h("a", { class: "button", href: `#/jobs/${job}?point=${point}` }, "The plan in force"),
  );
}

function noPlanCard({ id }, schedules, next, zone) {
  if (next) {
    const begins = clockText(Date.parse(next.at), zone, Date.now());
    return card(
      "Setpoints now",
      muted(`The next plan begins at ${begins}. Until then there are no setpoints, and overrides wait.`),
      h("a", { class: "button", href: `#/jobs/${next.job_id}` }, "The next plan"),
    );
  }
  const link = (text) => h("a", { href: `#/sites/${id}/schedules` }, text);
  const advice = schedules.some(({ paused }) => !paused)
    ? ["This page shows the next one as soon as it begins. You can also ", link("run the schedule now"), "."]
    : [link(schedules.length ? "Resume its schedule" : "Add a schedule"), " to have the site plan itself."];
  return card("Setpoints now", muted("No plan in force covers this moment. ", advice));
}
