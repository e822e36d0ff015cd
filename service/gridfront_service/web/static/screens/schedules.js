// Schedules: listing, making, changing, pausing and running them.
import { fill, h } from "../base/dom.js";
import { OWN_ZONE, isOffset, when } from "../base/time.js";
import { badge, button, card, excerpt, heading, muted, table } from "../base/widgets.js";
import { rhythmText, scheduleForm, spanText, usualSchedule } from "../forms/schedule.js";
import { get, getAll, send } from "../service/api.js";
import { siteLink } from "./sites.js";
import { webhooksCard } from "./webhooks.js";

export async function schedulesScreen() {
  const sites = await getAll("microgrids");
  return [
    heading("Schedules", "A schedule plans a stored site again and again, and puts each plan in force."),
    await schedulesCard("All schedules", sites),
    await webhooksCard(null, OWN_ZONE),
  ];
}

export const schedulesTab = ({ site, zone }) =>
  Promise.all([schedulesCard("Schedules", [site], site, zone), webhooksCard(site.id, zone)]);

// With `own`, it has only that site's, and can add one.
async function schedulesCard(title, sites, own, zone) {
  const list = h("div");
  const editing = h("div", { class: "stack" });
  const siteOf = ({ microgrid_id: id }) => sites.find((site) => site.id === id) ?? { id };

  async function refresh() {
    const schedules = await getAll(own ? `schedules?microgrid_id=${own.id}` : "schedules");
    const headings = [...(own ? [] : ["Site"]), "Schedule", "Next run", ">Actions"];
    const none = own
      ? muted("It has none yet.")
      : muted("There are none. Add one on the page of a ", h("a", { href: "#/sites" }, "site"), ".");
    fill(list, schedules.length ? table(headings, schedules.map(row), "listing") : none);
    return schedules;
  }

  function edit(schedule) {
    const form = scheduleForm(schedule, siteOf(schedule).currency);
    async function save() {
      const { id } = schedule;
      // It may have been paused or resumed while the form was open.
      if (id)
        await send("PUT", `schedules/${id}`, {
          ...form.read(),
          paused: (await get(`schedules/${id}`)).paused,
        });
      else await send("POST", "schedules", form.read());
      fill(editing);
      await refresh();
    }
    const buttons = [button("Save the schedule", save, "primary"), button("Cancel", () => fill(editing))];
    fill(
      editing,
      h("h3", null, schedule.id ? "Change the schedule" : "A new schedule"),
      form.element,
      h("div", { class: "row" }, buttons),
    );
  }

  function row(schedule) {
    const { id, name, cron, timezone, horizon } = schedule;
    const next = h("span");
    const [toggle, failure] = button("", async () => {
      schedule = await send("POST", `schedules/${id}/${schedule.paused ? "resume" : "pause"}`);
      show();
    });
    function show() {
      const { paused, next_due_at: due, waiting_for: awaited } = schedule;
      fill(
        next,
        paused ? badge("paused") : h("time", null, when(due, timezone)),
        awaited && excerpt(awaited),
      );
      fill(toggle, paused ? "Resume" : "Pause");
    }
    const run = async () => (location.hash = `#/jobs/${(await send("POST", `schedules/${id}/run`)).id}`);
    async function remove() {
      if (!confirm("Delete this schedule? Its jobs stay.")) return;
      await send("DELETE", `schedules/${id}`);
      await refresh();
    }
    show();
    const words = `${rhythmText(cron)}, it plans ${spanText(horizon)}`;
    const actions = [
      toggle,
      failure,
      button("Run now", run),
      button("Edit", () => (edit(schedule), editing.querySelector("select").focus())),
      button("Delete", remove, "danger"),
    ];
    return [
      ...(own ? [] : [siteLink(siteOf(schedule))]),
      [h("a", { href: `#/jobs?schedule=${id}` }, name ?? words), muted(name && `${words} · `, timezone)],
      next,
      h("div", { class: "row" }, actions),
    ];
  }

  const add = () => edit({ ...usualSchedule(isOffset(zone) ? OWN_ZONE : zone), microgrid_id: own.id });
  if (!(await refresh()).length && own) add();
  return card(title, [list, editing], own && button("Add a schedule", add));
}
