// Webhooks: listing them with their latest delivery, making and deleting them.
import { fill, h } from "../base/dom.js";
import { when } from "../base/time.js";
import { badge, button, card, field, muted, select, table } from "../base/widgets.js";
import { get, getAll, send } from "../service/api.js";

// Without a site, it has those that are called for every job.
export async function webhooksCard(siteId, zone) {
  const list = h("div");
  const secret = h("div");
  const url = h("input", { type: "url", placeholder: "https://ems.example/hooks/gridfront" });
  const events = select([
    ["job health", "A job's end, and a change of health"],
    ["job", "Only a job's end"],
    ["health", "Only a change of health"],
  ]);

  async function refresh() {
    const webhooks = (await getAll("webhooks")).filter(({ microgrid_id: id }) => id === siteId);
    const rows = await Promise.all(webhooks.map(row));
    fill(list, rows.length > 0 && table(["Receiver", "Latest delivery", ">Actions"], rows, "listing"));
  }

  async function row({ id, origin }) {
    const [delivery] = (await get(`webhooks/${id}/deliveries?limit=1`)).items;
    const attempt = delivery?.attempts.at(-1);
    async function remove() {
      if (!confirm(`Stop calling ${origin}?`)) return;
      await send("DELETE", `webhooks/${id}`);
      fill(secret);
      await refresh();
    }
    const latest = delivery
      ? [badge(delivery.status), attempt && ` ${when(attempt.at, zone)} ${attempt.error ?? ""}`]
      : "None yet";
    return [origin, latest, button("Delete", remove, "danger")];
  }

  async function add() {
    if (!url.value.trim()) throw new Error("Give the address that is to be called.");
    const wanted = { url: url.value.trim(), microgrid_id: siteId, events: events.value.split(" ") };
    const made = await send("POST", "webhooks", wanted).catch((error) =>
      Promise.reject(new Error(error.faults?.[0]?.detail ?? error.message)),
    );
    url.value = "";
    const advice =
      "Copy this secret now, because it is not shown again. The receiver checks the signatures with it: ";
    fill(secret, h("p", { class: "notice good", role: "status" }, advice, h("code", null, made.secret)));
    await refresh();
  }

  await refresh();
  const [submit, failure] = button("Add a webhook", add);
  url.addEventListener("keydown", ({ key }) => key === "Enter" && submit.click());
  return card(siteId ? "Webhooks" : "Webhooks for all sites", [
    muted(
      `A webhook calls an address of yours whenever ${siteId ? "one of this site's jobs" : "any job"} ends, or ${siteId ? "its" : "a site's"} health changes.`,
    ),
    list,
    secret,
    h(
      "div",
      { class: "fields" },
      field("Address to call", url),
      field("Events", events),
      h("div", { class: "row" }, submit, failure),
    ),
  ]);
}
