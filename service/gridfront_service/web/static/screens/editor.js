// Pick or drop a request, edit it, and run it.
import { fill, h } from "../base/dom.js";
import { layOut } from "../base/json.js";
import { DAY, horizonEdges, isOffset, onClock } from "../base/time.js";
import { button, card, field, heading, muted, problem, select } from "../base/widgets.js";
import { usualSchedule } from "../forms/schedule.js";
import { faultList, parsed } from "../forms/text.js";
import { get, send, seriesPath } from "../service/api.js";
import { schemas } from "../service/schemas.js";
import { siteZone } from "../service/zones.js";

const DRAFT = "gridfront.draft";
const FIRST_EXAMPLE = "home";

export async function editorScreen({ query }) {
  const [examples, methods, initial] = await Promise.all([
    get("examples"),
    methodNames(),
    startingText(query),
  ]);
  const text = h("textarea", { "aria-label": "Request", spellcheck: "false", wrap: "off", oninput: edited });
  const messages = h("div", { class: "stack" });
  const example = select(
    [["", "Your own request"], ...examples.items.map(({ name, title }) => [name, `${name}: ${title}`])],
    { onchange: () => example.value && attempt(loadExample) },
  );
  const file = h("input", { type: "file", accept: ".json,.yaml,.yml", onchange: () => open(file.files[0]) });
  const method = select(
    methods.map((name) => [name, name]),
    { onchange: () => setOption("method", method.value) },
  );
  const points = h("input", { type: "number", min: 1, placeholder: "21" });
  points.addEventListener("change", () =>
    setOption("points", points.value ? points.valueAsNumber : undefined),
  );
  const [runButton] = button("Run", () => attempt(run), "primary");

  function edited() {
    example.value = "";
    if (location.hash !== "#/new") history.replaceState(null, "", "#/new");
    keepDraft(text.value);
    showOptions();
  }

  function showOptions() {
    const { solver } = parsed(text.value) ?? {};
    method.value = solver?.method ?? "auto";
    points.value = solver?.points ?? "";
  }

  function setOption(name, value) {
    const request = parsed(text.value);
    if (!request)
      return fill(messages, problem({ message: "Mend the request first: it is not a JSON object." }));
    text.value = layOut({ ...request, solver: { ...request.solver, [name]: value } });
    edited();
  }

  async function loadExample() {
    const name = example.value;
    const request = await get(`examples/${name}`);
    if (name !== example.value) return;
    text.value = layOut(request);
    text.scrollTop = 0;
    history.replaceState(null, "", `#/new?example=${name}`);
    showOptions();
  }

  function open(chosen) {
    if (!chosen) return;
    attempt(async () => {
      const content = await chosen.text();
      const isJson = /^\s*\{/.test(content) && !/\.ya?ml$/i.test(chosen.name);
      file.value = ""; // so that the same file can be chosen again after a change
      text.value = isJson
        ? content
        : layOut(await send("POST", "yaml-to-json", chosen).catch(refusedFile(chosen)));
      edited();
    });
  }

  async function run() {
    const job = await send("POST", "jobs", text.value);
    location.hash = `#/jobs/${job.id}`;
  }

  async function storeSite() {
    const { microgrid, series = {}, horizon } = parsed(text.value) ?? {};
    if (!microgrid) throw new Error("The request has no 'microgrid' to store.");
    const site = await send("POST", "microgrids", microgrid).catch((error) => {
      for (const fault of error.faults ?? []) fault.pointer = `/microgrid${fault.pointer}`;
      throw error;
    });
    const path = `microgrids/${site.id}`;
    for (const [name, values] of Object.entries(series)) {
      try {
        await send("PUT", seriesPath(path, name), withTimes(values, horizon));
      } catch (error) {
        await send("DELETE", path);
        throw new Error(
          `The series “${name}” cannot be stored, so neither is the site. ${error.status ? error.message : "It needs a valid horizon."}`,
        );
      }
    }
    // Its clock times mean those of this zone, and a stored site has its zone from its schedule.
    if (horizon?.timezone) {
      const paused = { ...usualSchedule(horizon.timezone), microgrid_id: site.id, paused: true };
      await send("POST", "schedules", paused).catch(() => {}); // a site with arrays fits no other horizon
    }
    location.hash = `#/sites/${site.id}`;
  }

  async function attempt(action) {
    fill(messages);
    text.ariaInvalid = null;
    try {
      await action();
    } catch (error) {
      fill(messages, error.faults?.length ? faultList(text, error.faults) : problem(error));
    }
  }

  text.value = initial.text;
  example.value = initial.example ?? "";
  showOptions();
  const dropping = {
    ondragover: (event) => event.preventDefault(),
    ondrop: (event) =>
      event.dataTransfer.files.length && (event.preventDefault(), open(event.dataTransfer.files[0])),
    onkeydown: (event) => event.key === "Enter" && (event.ctrlKey || event.metaKey) && runButton.click(),
  };
  return h(
    "div",
    { class: "stack", ...dropping },
    heading("New job", "Start from an example or drop in a request file, change what you like, and run it."),
    card(
      "Request",
      h(
        "div",
        { class: "stack" },
        h(
          "div",
          { class: "fields" },
          field("Example", example),
          field("Or a JSON or YAML file", file),
          field("Method", method),
          field("Points", points),
        ),
        messages,
        text,
        muted(
          "Ctrl+Enter runs it. The ",
          h("a", { href: "docs" }, "API reference"),
          " describes every field.",
        ),
      ),
      button("Store as a site", () => attempt(storeSite)),
      runButton,
    ),
  );
}

const refusedFile = (file) => (error) =>
  Promise.reject(new Error(`${file.name}: ${error.faults?.[0]?.detail ?? error.message}`));

const methodNames = async () => (await schemas()).SolverOptions.properties.method.enum;

// An array has one value a step of the request's horizon, which a stored site does not keep.
function withTimes(series, horizon) {
  if (!Array.isArray(series)) return series;
  const edges = horizonEdges(horizon, series.length).map((edge) => new Date(edge).toISOString());
  if (!horizon.durations && horizon.start !== "now") {
    return { start: edges[0], step_minutes: horizon.step_minutes ?? 60, values: series };
  }
  return series.map((value, step) => ({ start: edges[step], end: edges[step + 1], value }));
}

// Tomorrow, unless the site's series lie in the past. Then it is the last day that they all cover.
async function horizonFor(site) {
  const [zone, { items }] = await Promise.all([siteZone(site), get(`microgrids/${site}/series`)]);
  const first = Math.max(...items.map((each) => Date.parse(each.first)));
  const end = Math.min(...items.map((each) => (each.end ? Date.parse(each.end) : Infinity)));
  const timezone = isOffset(zone) ? undefined : zone;
  if (end < Date.now() - 7 * DAY || first > Date.now() + DAY) {
    const start = Math.max(first, Math.min(end, first + 366 * DAY) - DAY);
    const hours = Math.max(1, Math.min(24, Math.floor((24 * (end - start)) / DAY)));
    return { start: new Date(start).toISOString(), timezone, hours, step_minutes: 60 };
  }
  const { date } = onClock(Date.now() + DAY, zone);
  return { start: timezone ? date : `${date}T00:00:00${zone}`, timezone, days: 1, step_minutes: 60 };
}

async function startingText(query) {
  const [job, site, named] = ["job", "site", "example"].map((name) =>
    encodeURIComponent(query.get(name) ?? ""),
  );
  if (job) return { text: layOut(await get(`jobs/${job}/request`)) };
  if (site) {
    const options = { objectives: ["cost", "emissions"], on_missing: "forecast", in_force: false };
    return { text: layOut({ microgrid_id: site, horizon: await horizonFor(site), ...options }) };
  }
  const draft = sessionStorage.getItem(DRAFT);
  if (draft && !named) return { text: draft };
  const example = named || FIRST_EXAMPLE;
  return { example, text: layOut(await get(`examples/${example}`)) };
}

function keepDraft(text) {
  try {
    sessionStorage.setItem(DRAFT, text);
  } catch {
    sessionStorage.removeItem(DRAFT); // too large to keep, and an older one would mislead
  }
}
