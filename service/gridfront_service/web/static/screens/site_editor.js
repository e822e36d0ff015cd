// Describe a site in forms or as JSON: a new one from a template, or a stored one.
import { fill, h } from "../base/dom.js";
import { layOut } from "../base/json.js";
import { OWN_ZONE } from "../base/time.js";
import { button, card, heading, muted, problem } from "../base/widgets.js";
import { scheduleForm, usualSchedule } from "../forms/schedule.js";
import { clearFaults, markFaults, siteForm } from "../forms/site.js";
import { faultList, parsed } from "../forms/text.js";
import { get, send, usableSeries } from "../service/api.js";
import { schemas } from "../service/schemas.js";

const ABOUT = {
  house: "Solar panels, a battery and a car, on a day and night tariff.",
  workshop: "A battery that shaves the monthly peak, beside solar panels.",
  island: "No grid: solar panels, a battery and two diesel sets.",
  depot: "Four vans that charge overnight behind one fuse.",
  "chp-plant": "A gas engine, a boiler and a tank on a heat network.",
};

export async function templatesCard() {
  const link = ({ name, microgrid }) =>
    h(
      "a",
      { class: "template", href: `#/sites/new?template=${name}` },
      h("strong", null, microgrid.name),
      h("span", null, ABOUT[name]),
    );
  return card(
    "Start from a template",
    h("div", { class: "templates" }, (await get("templates")).items.map(link)),
  );
}

export async function newSiteScreen({ query }) {
  const template = (await get("templates")).items.find(({ name }) => name === query.get("template"));
  if (!template)
    return [heading("New site", "Pick the nearest. You can change all of it next."), await templatesCard()];
  const editor = await siteEditor(
    template.microgrid,
    (await usableSeries()).map(({ name }) => name),
  );
  const planning = scheduleForm(usualSchedule(OWN_ZONE), template.microgrid.currency);
  // A second try after a refusal goes on with what the first one made.
  let siteId, scheduleId;
  const stored = (path, id, body) => send(id ? "PUT" : "POST", id ? `${path}/${id}` : path, body);

  async function save(withSchedule) {
    const schedule = withSchedule && planning.read();
    const site = await editor.submit((body) => stored("microgrids", siteId, body));
    if (!site) return;
    siteId = site.id;
    if (schedule) {
      const started = await editor.submit(async () => {
        scheduleId = (await stored("schedules", scheduleId, { ...schedule, microgrid_id: siteId })).id;
        return send("POST", `schedules/${scheduleId}/run`).catch((error) => {
          // A series can only be uploaded to a stored site, whose page asks for it.
          if (!error.faults?.every(({ pointer }) => pointer.startsWith("/series/"))) throw error;
          return error;
        });
      }, true);
      if (!started) return;
    } else if (scheduleId) await send("DELETE", `schedules/${scheduleId}`);
    location.hash = `#/sites/${siteId}`;
  }

  return [
    heading(
      "New site",
      "The figures are made up. Open each piece of equipment and put in your own. Meter data and prices can be uploaded later.",
    ),
    editor.element,
    card("Planning", planning.element),
    editor.actions(
      button("Save and start planning", () => save(true), "primary"),
      button("Save only", () => save(false)),
    ),
  ];
}

export async function equipmentTab({ site, path }) {
  const { id, revision, created_at, updated_at, ...content } = site;
  const editor = await siteEditor(
    content,
    (await usableSeries(path)).map(({ name }) => name),
  );
  async function save() {
    const headers = { "If-Match": `"${revision}"` };
    const stale = (error) =>
      Promise.reject(
        error.status === 412
          ? new Error(
              "Someone else has changed this site since you opened it. Copy your version from the JSON tab, and reload the page.",
            )
          : error,
      );
    if (await editor.submit((body) => send("PUT", path, body, { headers }).catch(stale)))
      location.hash = `#/sites/${id}`;
  }
  async function remove() {
    if (!confirm("Delete this site, with its series, measurements, schedules and webhooks?")) return;
    await send("DELETE", path);
    editor.settle();
    location.hash = "#/sites";
  }
  return [
    editor.element,
    editor.actions(button("Save", save, "primary"), button("Delete the site", remove, "danger")),
  ];
}

async function siteEditor(site, series) {
  const models = await schemas();
  const forms = h("div", { class: "stack" });
  const text = h("textarea", {
    "aria-label": "Site as JSON",
    spellcheck: "false",
    wrap: "off",
    hidden: true,
  });
  const messages = h("div", { class: "stack" });
  const tab = (name, asText) =>
    h("button", { type: "button", role: "tab", onclick: () => show(asText) }, name);
  const tabs = [tab("Forms", false), tab("JSON", true)];
  const content = () => JSON.stringify(text.hidden ? site : parsed(text.value));
  let saved;
  const settle = () => (saved = content());

  function show(asText) {
    fill(messages);
    if (asText && text.hidden) text.value = layOut(JSON.parse(JSON.stringify(site)));
    if (!asText && !text.hidden) {
      const typed = parsed(text.value);
      const made = typed && siteForm(typed, models, series);
      if (!made)
        return fill(
          messages,
          problem({
            message: "This is not yet a site that the forms can show. “Save” points at what is wrong.",
          }),
        );
      site = typed;
      fill(forms, made);
    }
    [text.hidden, forms.hidden] = [!asText, asText];
    tabs.forEach((each, index) => (each.ariaSelected = Boolean(index) === asText));
  }

  // Gives the answer, or shows the refusal and gives nothing. With `isJob`, faults are those of a job for the site.
  async function submit(call, isJob = false) {
    fill(messages);
    clearFaults(element);
    // A number that the browser cannot read, or that is out of range, must not be dropped unseen.
    const invalid = text.hidden && forms.querySelector("input:invalid");
    if (invalid) {
      invalid.closest(".panel")?.setAttribute("open", "");
      return void invalid.reportValidity();
    }
    try {
      const answer = await call(text.hidden ? site : text.value);
      settle();
      return answer;
    } catch (error) {
      const faults = isJob ? (error.faults ?? []).map(withinSite) : error.faults;
      if (!faults?.length || faults.includes(null)) return void fill(messages, problem(error));
      if (!text.hidden) return void fill(messages, faultList(text, faults));
      const unplaced = markFaults(forms, faults);
      fill(
        messages,
        unplaced.length
          ? problem({ message: unplaced.map(({ detail }) => detail).join(" ") })
          : muted("Mend what is marked in red, and save again."),
      );
    }
  }

  fill(forms, siteForm(site, models, series));
  show(false);
  settle();
  const element = h(
    "div",
    { class: "stack draft" },
    h("div", { class: "switch", role: "tablist" }, tabs),
    forms,
    text,
  );
  element.isUnsaved = () => content() !== saved;
  const actions = (...buttons) =>
    h("div", { class: "actions" }, messages, h("div", { class: "row" }, buttons));
  return { element, submit, actions, settle };
}

function withinSite({ detail }) {
  const [, pointer, cause] = /^In the stored microgrid, at (\S+): (.*)/s.exec(detail) ?? [];
  return pointer ? { pointer, detail: cause } : null;
}
