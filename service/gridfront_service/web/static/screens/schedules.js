// Schedules, which can be paused, resumed and run by hand.
import { fill, h } from "../base/dom.js";
import { when } from "../base/time.js";
import { badge, button, card, heading, muted, table } from "../base/widgets.js";
import { getAll, send } from "../service/api.js";
import { siteLink } from "./sites.js";

export async function schedulesScreen() {
  const [schedules, sites] = await Promise.all([getAll("schedules"), getAll("microgrids")]);
  const link = h("a", { href: "docs#/schedules/create_schedule" }, "POST /v1/schedules");
  return [
    heading("Schedules", "A schedule plans a stored site again and again, and puts each plan in force."),
    card(
      "All schedules",
      schedules.length ? schedulesTable(schedules, sites) : muted("There are none. ", link, " makes one."),
    ),
  ];
}

export const schedulesTable = (schedules, sites) =>
  table(
    ["Schedule", "Site", "When", "Next run", ">Actions"],
    schedules.map((each) => row(each, sites)),
  );

function row(schedule, sites) {
  const { id, name, cron, timezone, microgrid_id: siteId } = schedule;
  const next = h("span");
  const [toggle, failure] = button("", async () => {
    schedule = await send("POST", `schedules/${id}/${schedule.paused ? "resume" : "pause"}`);
    show();
  });
  function show() {
    const { paused, next_due_at: due, waiting_for: awaited } = schedule;
    fill(next, paused ? badge("paused") : h("time", null, when(due, timezone)), awaited && muted(awaited));
    fill(toggle, paused ? "Resume" : "Pause");
  }
  const run = async () => (location.hash = `#/jobs/${(await send("POST", `schedules/${id}/run`)).id}`);
  show();
  return [
    h("a", { href: `#/jobs?schedule=${id}` }, name ?? "Unnamed schedule"),
    siteLink(sites.find((site) => site.id === siteId) ?? { id: siteId }),
    [h("code", null, cron), ` ${timezone}`],
    next,
    [toggle, failure, " ", button("Run now", run)],
  ];
}
