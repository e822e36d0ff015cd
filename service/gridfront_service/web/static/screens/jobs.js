// Lists of jobs, from which some can be picked to be compared.
import { fill, h } from "../base/dom.js";
import { amount, percent } from "../base/format.js";
import { OWN_ZONE, spanOf, when, zoneName } from "../base/time.js";
import { badge, button, card, excerpt, field, heading, muted, select, table } from "../base/widgets.js";
import { rhythmText } from "../forms/schedule.js";
import { get, withQuery } from "../service/api.js";

const STATUSES = ["queued", "running", "succeeded", "infeasible", "failed", "cancelled"];
const REFRESH_MILLISECONDS = 2000;

export const isUnfinished = ({ status }) => status === "queued" || status === "running";

export const jobName = ({ name, schedule_id: schedule }) =>
  name ?? (schedule ? "Scheduled run" : "Unnamed site");

export async function jobsScreen({ query, signal }) {
  const schedule = query.get("schedule");
  if (schedule) {
    const path = `schedules/${encodeURIComponent(schedule)}`;
    const { name, cron, timezone } = await get(path);
    return [
      heading("Runs of a schedule", name ?? rhythmText(cron)),
      await jobsCard(`${path}/runs`, timezone, signal),
    ];
  }
  const status = select([["", "Any"], ...STATUSES.map((each) => [each, each])], {
    onchange: () => (location.hash = withQuery("#/jobs", { status: status.value })),
  });
  status.value = query.get("status") ?? "";
  return [
    heading("Jobs", "Tick two or more to lay their fronts over each other.", field("Status", status)),
    await jobsCard(withQuery("jobs", { status: status.value }), OWN_ZONE, signal),
  ];
}

export async function jobsCard(path, zone, signal) {
  const jobs = [];
  const picked = new Set();
  const body = h("div", { class: "stack" });
  let cursor;

  async function more() {
    const page = await get(withQuery(path, { cursor }));
    jobs.push(...page.items.map((job) => ({ job, tick: h("span"), state: h("span"), cost: h("span") })));
    cursor = page.next_cursor;
    if (!jobs.length) return fill(body, muted("There are none. ", h("a", { href: "#/new" }, "Run one.")));
    jobs.forEach(showState);
    const rows = jobs.map(({ job, tick, state, cost }) => [
      h("div", { class: "ticked" }, tick, h("a", { href: `#/jobs/${job.id}` }, jobName(job))),
      state,
      job.horizon_start && spanOf(job.horizon_start, job.horizon_end, zone),
      cost,
      job.kind === "plan" ? job.method : `${job.kind}, ${job.method}`,
      h("time", null, when(job.created_at, zone)),
    ]);
    const headings = ["Site", "Status", "Horizon", ">Cost", "Method", `Created (${zoneName(zone)})`];
    fill(body, table(headings, rows, "listing brief"), cursor && h("div", null, button("Show more", more)));
  }

  function showState({ job, tick, state, cost }) {
    fill(cost, job.cost !== null && amount(job.cost, job.currency));
    fill(
      state,
      badge(job.status),
      job.status === "running" && ` ${percent(job.progress)}`,
      job.cut_short && excerpt("It ran out of time, and covers only the days shown."),
      job.error && excerpt(job.error),
    );
    if (job.status !== "succeeded" || job.kind !== "plan" || tick.firstChild) return;
    const onchange = ({ target }) => (target.checked ? picked.add(job.id) : picked.delete(job.id));
    fill(
      tick,
      h("input", {
        type: "checkbox",
        "aria-label": `Compare ${job.name ?? job.id}, ${job.method}`,
        onchange,
      }),
    );
  }

  // Only cells change, so that the focus and the ticks stay.
  async function refresh() {
    if (!jobs.some(({ job }) => isUnfinished(job))) return;
    const { items } = await get(withQuery(path, { limit: Math.min(500, jobs.length + 50) }));
    for (const entry of jobs.filter(({ job }) => isUnfinished(job))) {
      entry.job = items.find(({ id }) => id === entry.job.id) ?? (await get(`jobs/${entry.job.id}`));
      showState(entry);
    }
  }

  function compare() {
    if (picked.size < 2) throw new Error("Tick at least two jobs.");
    location.hash = `#/compare?jobs=${[...picked].join(",")}`;
  }

  await more();
  const timer = setInterval(
    () => (signal.aborted ? clearInterval(timer) : refresh().catch(() => {})),
    REFRESH_MILLISECONDS,
  );
  return card("Newest jobs", body, jobs.length > 1 && button("Compare", compare));
}
