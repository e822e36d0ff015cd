// A site as forms: its own fields, and a folding panel for each asset and each circuit.
import { fill, h } from "../base/dom.js";
import { short, typeName } from "../base/format.js";
import { card, muted, warnings } from "../base/widgets.js";
import { adder, objectForm } from "./fields.js";
import { blank, formsOf, isObject } from "./schema.js";

// What a new asset needs beyond its required fields.
const STARTS_WITH = {
  renewable: { available: undefined },
  flexible_load: {
    energy: undefined,
    max_power: undefined,
    earliest: "00:00",
    latest: "24:00",
    repeat: "daily",
  },
  generator: { cost: { linear: 0.3 }, commitment: {} },
  heat_pump: { cop: 3 }, // the default of 1 is a heating rod's
  storage: { charge_efficiency: 0.95, discharge_efficiency: 0.95 },
  ev: {
    sessions: [
      { arrival: "", departure: "", arrival_soc: undefined, target_soc: undefined, repeat: "daily" },
    ],
  },
};
const HEAT_FIELD = { heat_pump: "to", building: "circuit" };
const LEFT_EMPTY = /^String should have at least 1 |^Must be .*, not null\.$/;

// Null if the site has too little of the right shape to be shown as forms.
export function siteForm(site, models, series) {
  const place = { models, site, series, pointer: "" };
  const kinds = formsOf(models.Microgrid.properties.assets.items, models);
  const kindOf = (type) => kinds.find(({ properties }) => properties.type.const === type);
  const [circuit] = formsOf(models.Microgrid.properties.circuits.items, models);
  const areObjects = (parts) => Array.isArray(parts) && parts.every(isObject);
  if (!areObjects(site.assets) || !areObjects(site.circuits ?? [])) return null;
  if (!site.assets.every(({ type }) => kindOf(type))) return null;

  const types = kinds.map(({ properties }) => properties.type.const);
  const newAsset = (type) => ({
    ...blank(kindOf(type), models),
    ...structuredClone(STARTS_WITH[type]),
    ...(HEAT_FIELD[type] && {
      [HEAT_FIELD[type]]: site.circuits?.find(({ carrier }) => carrier === "heat")?.id,
    }),
  });
  const newCircuit = (carrier) =>
    carrier === "heat" ? { carrier } : { max_in: undefined, max_out: undefined };
  const circuitChoices = [
    ["electricity", "Inverter, fuse or meter"],
    ["heat", "Heating loop"],
  ];
  const own = objectForm({ ...models.Microgrid, model: "Microgrid" }, site, place, ["assets", "circuits"]);
  const assets = panels(
    "assets",
    place,
    ({ type }) => kindOf(type),
    "Add equipment…",
    types.map((type) => [type, typeName(type)]),
    newAsset,
  );
  const circuits = panels("circuits", place, () => circuit, "Add a circuit…", circuitChoices, newCircuit);
  const unitNote = h("div", { class: "stack" });
  const firstUnit = site.power_unit ?? "kW";

  // Nearly every caption names the unit of power or the currency.
  function relabel({ target, isComposing }) {
    const name = target.closest(".setting")?.dataset.pointer.slice(1);
    if (isComposing || !["power_unit", "currency"].includes(name)) return;
    own.draw(name);
    document.activeElement.setSelectionRange?.(target.selectionStart, target.selectionEnd);
    for (const each of [assets, circuits]) each.draw();
    const unit = site.power_unit ?? "kW";
    const note = `No number is converted: what was in ${firstUnit} now counts in ${unit}. Check powers, energies and prices.`;
    fill(unitNote, unit !== firstUnit && warnings([note]));
  }
  own.addEventListener("input", (event) => event.target.matches("input") && relabel(event));
  own.addEventListener("change", (event) => event.target.matches("select") && relabel(event));

  return [
    card("Site", h("div", { class: "stack" }, own, unitNote)),
    card("Equipment", assets),
    card("Circuits", [
      muted(
        "A circuit is a group of equipment behind one inverter or fuse, or on one heating loop. To put equipment on it, add the setting “Circuit” there.",
      ),
      circuits,
    ]),
  ];
}

function panels(key, place, formOf, prompt, choices, make) {
  const { site } = place;
  const element = h("div", { class: "panels" });
  const opened = new WeakSet();

  function panel(part, index) {
    const pointer = `/${key}/${index}`;
    const summary = h("summary");
    const describe = () => fill(summary, h("strong", null, part.id), h("span", null, outline(part, site)));
    const details = h(
      "details",
      { class: "panel", open: opened.has(part), "data-pointer": pointer, oninput: describe },
      describe(),
    );
    const onclick = () => (site[key].splice(index, 1), draw());
    // Built when it is first opened, since a site may have hundreds.
    details.build = () => {
      if (details.children.length > 1) return;
      const remove = h("button", { type: "button", class: "danger", onclick }, "Remove it");
      details.append(objectForm(formOf(part), part, { ...place, pointer }, ["type"]), remove);
    };
    details.addEventListener("toggle", () =>
      details.open ? (opened.add(part), details.build()) : opened.delete(part),
    );
    if (details.open) details.build();
    return details;
  }

  function add(choice) {
    const parts = (site[key] ??= []);
    const stem =
      { storage: "battery", ev: "car", renewable: "solar", electricity: "inverter", heat: "heating" }[
        choice
      ] ?? choice.replaceAll("_", "-");
    let id = stem;
    for (let number = 2; parts.some((each) => each.id === id); number++) id = `${stem}-${number}`;
    parts.push({ ...make(choice), id });
    opened.add(parts.at(-1));
    draw();
    element.children[parts.length - 1].querySelector("input").focus();
  }

  const draw = () => fill(element, (site[key] ?? []).map(panel), adder(prompt, choices, add));
  return Object.assign(draw(), { draw });
}

function outline(part, { power_unit: unit = "kW" }) {
  const rating = part.max_charge ?? part.max_power ?? part.max_import ?? part.max_in;
  const profile = part.power ?? part.available;
  return [
    part.type ? typeName(part.type) : part.carrier === "heat" ? "Heating loop" : "Electric circuit",
    typeof part.capacity === "number" && part.type !== "building" && `${short(part.capacity)} ${unit}h`,
    typeof (rating ?? profile) === "number" && `${short(rating ?? profile)} ${unit}`,
    typeof profile === "string" && `follows the series “${profile}”`,
    profile?.periods && "by time of day",
    part.circuit && `on ${part.circuit}`,
    part.enabled === false && "disabled",
  ]
    .filter(Boolean)
    .join(" · ");
}

// Writes each fault beside its field, or beside the nearest one around it. Gives those that have no place.
export function markFaults(root, faults) {
  const unplaced = [];
  let first;
  for (const fault of faults) {
    const holds = ({ dataset: { pointer } }) => pointer && `${fault.pointer}/`.startsWith(`${pointer}/`);
    for (const panel of [...root.querySelectorAll(".panel")].filter(holds)) {
      panel.build();
      panel.open = true;
    }
    const around = [...root.querySelectorAll("[data-pointer]")].filter(holds);
    const nearest = around.findLast((each) => each.matches(".setting")) ?? around.at(-1);
    if (!nearest) {
      unplaced.push(fault);
      continue;
    }
    const detail = LEFT_EMPTY.test(fault.detail) ? "Must not be empty." : fault.detail;
    if (![...nearest.querySelectorAll(":scope > .fault")].some((each) => each.textContent === detail))
      nearest.append(h("p", { class: "failure fault", role: "alert" }, detail));
    const exact = around.at(-1);
    const input = exact.matches("input")
      ? exact
      : (exact.querySelector("input") ?? nearest.querySelector("input, select"));
    if (input && nearest.matches(".setting")) input.ariaInvalid = "true";
    first ??= input;
  }
  first?.focus();
  first?.scrollIntoView({ block: "center" });
  return unplaced;
}

export function clearFaults(root) {
  for (const each of root.querySelectorAll(".fault")) each.remove();
  for (const each of root.querySelectorAll("[aria-invalid]")) each.ariaInvalid = null;
}
