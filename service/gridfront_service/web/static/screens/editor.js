// Pick or drop a request, edit it, and run it.
import { fill, h } from "../base/dom.js";
import { layOut, lineAt, locate, positionOf } from "../base/json.js";
import { DAY, isOffset, onClock } from "../base/time.js";
import { button, card, field, heading, muted, problem, select } from "../base/widgets.js";
import { get, send } from "../service/api.js";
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
    const { microgrid } = parsed(text.value) ?? {};
    if (!microgrid) throw new Error("The request has no 'microgrid' to store.");
    const site = await send("POST", "microgrids", microgrid).catch((error) => {
      for (const fault of error.faults ?? []) fault.pointer = `/microgrid${fault.pointer}`;
      throw error;
    });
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

async function methodNames() {
  const { components } = await (await fetch("openapi.json")).json();
  return components.schemas.SolverOptions.properties.method.enum;
}

async function startingText(query) {
  const [job, site, named] = ["job", "site", "example"].map((name) =>
    encodeURIComponent(query.get(name) ?? ""),
  );
  if (job) return { text: layOut(await get(`jobs/${job}/request`)) };
  if (site) {
    const zone = await siteZone(site);
    const { date } = onClock(Date.now() + DAY, zone);
    const start = isOffset(zone) ? { start: `${date}T00:00:00${zone}` } : { start: date, timezone: zone };
    const horizon = { ...start, days: 1, step_minutes: 60 };
    return {
      text: layOut({ microgrid_id: site, horizon, objectives: ["cost", "emissions"], in_force: false }),
    };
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

function parsed(text) {
  try {
    const value = JSON.parse(text);
    return value?.constructor === Object ? value : null;
  } catch {
    return null;
  }
}

// Each fault leads to its place in the text, and the first is selected at once.
function faultList(area, faults) {
  function rangeOf({ pointer, detail }) {
    const [, line, column] = (!pointer && /line (\d+), column (\d+)/.exec(detail)) || [];
    if (!line) return pointer && parsed(area.value) ? locate(area.value, pointer) : [0, 0];
    const position = positionOf(area.value, Number(line), Number(column));
    return [position, position + 1];
  }
  function reveal(fault) {
    const [start, end] = rangeOf(fault);
    area.focus({ preventScroll: true });
    area.setSelectionRange(start, end);
    area.scrollTop = (lineAt(area.value, start) - 6) * parseFloat(getComputedStyle(area).lineHeight);
  }
  area.ariaInvalid = "true";
  reveal(faults[0]);
  const items = faults.map((fault) => {
    const place = `Line ${lineAt(area.value, rangeOf(fault)[0])}`;
    return h(
      "li",
      null,
      button(place, () => reveal(fault), "link"),
      " ",
      fault.pointer && h("code", null, fault.pointer),
      " ",
      fault.detail,
    );
  });
  return h("ul", { class: "notice error", role: "alert" }, items);
}
