// One job: its progress, and then its result.
import { fill, h } from "../base/dom.js";
import { percent } from "../base/format.js";
import { horizonText, when, zoneOf } from "../base/time.js";
import { badge, button, card, heading, muted, problem } from "../base/widgets.js";
import { download, get, send } from "../service/api.js";
import { resultView } from "../views/result.js";
import { isUnfinished, jobName } from "./jobs.js";

const RETRY_MILLISECONDS = 2000;

export async function jobScreen({ id, query, signal }) {
  const path = `jobs/${id}`;
  let [job, request] = await Promise.all([get(path), get(`${path}/request`)]);
  const status = h("span", { role: "status" }, badge(job.status));
  const body = h("div", { class: "stack" });
  const zone = zoneOf(request.horizon);

  async function follow() {
    const bar = h("progress", { "aria-label": "Progress" });
    const note = muted();
    const cancel = button("Cancel", () => send("POST", `${path}/cancel`));
    fill(body, card("Solving", h("div", { class: "stack" }, bar, note), cancel));
    while (isUnfinished(job) && !signal.aborted) {
      if (job.progress > 0) bar.value = job.progress;
      fill(note, job.status === "queued" ? "Waiting for a worker." : `${percent(job.progress)} done`);
      try {
        job = await get(path, { signal, headers: { Prefer: "wait=1" } });
        if (status.textContent !== job.status) fill(status, badge(job.status));
      } catch (error) {
        if (error.status > 0 && error.status < 429) throw error;
        fill(note, `${error.message} Trying again.`);
        await new Promise((resolve) => setTimeout(resolve, RETRY_MILLISECONDS));
      }
    }
    if (!signal.aborted) await showResult();
  }

  async function showResult() {
    if (job.status === "infeasible") return fill(body, resultView(request, job, {}));
    if (job.status !== "succeeded")
      return fill(body, problem({ message: job.error ?? "The job was cancelled." }));
    const kind = job.kind === "plan" ? "front" : job.kind;
    const answer = await get(`${path}/${kind}`);
    const source = {
      point: query.has("point") ? Number(query.get("point")) : undefined,
      plan: (index) => get(`${path}/plans/${index}`),
      onPoint: (index) => history.replaceState(null, "", `#/${path}?point=${index}`),
      saveFront: () => download(`${path}/front?format=csv`, `front-${id}.csv`),
      savePlan: (index) => download(`${path}/plans/${index}?format=csv`, `plan-${id}-${index}.csv`),
      saveStudy: () => download(`${path}/${kind}?format=csv`, `${kind}-${id}.csv`),
      linkToRun: (run) => `#/jobs/${run}`,
      actions: (index) => job.microgrid_id && forceButton(index, answer.chosen),
    };
    fill(body, resultView(request, { [kind]: answer.rows ?? answer }, source));
  }

  function forceButton(point, chosen) {
    const note = h("span", { role: "status" });
    if (job.in_force_since && (job.point_in_force ?? chosen) === point) {
      fill(note, badge(`put in force on ${when(job.in_force_since, zone)}`, "succeeded"));
    }
    async function put() {
      if (!confirm(`Let point ${point} give this site's setpoints?`)) return;
      const { start, end } = await send("PUT", `microgrids/${job.microgrid_id}/plan`, { job_id: id, point });
      job = await get(path);
      fill(note, badge(`in force from ${when(start, zone)} to ${when(end, zone)}`, "succeeded"));
    }
    return [button("Put in force", put, "primary"), note];
  }

  if (isUnfinished(job)) follow().catch((error) => fill(body, problem(error)));
  else await showResult();
  return [
    heading(
      jobName(job),
      [status, " ", horizonText(request.horizon)],
      job.microgrid_id && h("a", { class: "button", href: `#/sites/${job.microgrid_id}` }, "Its site"),
      h("a", { class: "button", href: `#/new?job=${id}` }, "Edit a copy"),
    ),
    body,
  ];
}
