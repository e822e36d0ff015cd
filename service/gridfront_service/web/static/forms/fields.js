// A form for any value that a JSON Schema describes. It changes that value in place.
// `place` is {models, site, series, pointer, name, title, unit}, and `set` stores a new value.
import { fill, h } from "../base/dom.js";
import { label } from "../base/format.js";
import { MONTHS } from "../base/time.js";
import { disclosure, select, suggesting } from "../base/widgets.js";
import { blank, choicesOf, formFor, formName, formsOf, hintOf, isNumber, unitOf } from "./schema.js";

const LONG_LIST = 30;
const ALWAYS_SHOWN = {
  PeriodicDemandCharge: ["id", "price", "period"],
  Period: ["from", "to", "value"],
  Microgrid: ["name", "currency", "power_unit"],
};
const CLOCKS = ["arrival", "departure", "earliest", "latest"];

const below = (place, key, more) => ({
  ...place,
  pointer: `${place.pointer}/${String(key).replaceAll("~", "~0").replaceAll("/", "~1")}`,
  ...more,
});

export const remover = (what, onclick) =>
  h(
    "button",
    { type: "button", class: "remove", "aria-label": `Remove ${what}`, title: "Remove", onclick },
    "×",
  );

// A choice that acts at once, and then offers itself again.
export function adder(prompt, options, add) {
  const control = select([["", prompt], ...options], {
    class: "adder",
    "aria-label": prompt.replace("…", ""),
  });
  control.addEventListener("change", () => {
    const { value } = control;
    control.value = "";
    if (value) add(value);
  });
  return options.length > 0 && control;
}

// The fields that are required or given, and a choice of the others. Those in `except` are left to the caller.
export function objectForm(form, value, place, except = []) {
  const element = h("div", { class: "settings", "data-pointer": place.pointer });
  const always = [...(ALWAYS_SHOWN[form.model] ?? []), ...(form.required ?? [])];
  function draw(added) {
    const shown = [...new Set([...always, ...Object.keys(value)])].filter((name) => !except.includes(name));
    const others = Object.keys(form.properties).filter((name) => ![...shown, ...except].includes(name));
    const drop = (name) => !always.includes(name) && (() => (delete value[name], draw()));
    const fields = shown.map((name) => setting(form, value, name, place, drop(name)));
    fill(element, fields, adder("Add a setting…", others.map((name) => [name, label(name)]).sort(), add));
    fields[shown.indexOf(added)]?.querySelector("input, select")?.focus();
  }
  function add(name) {
    const schema = form.properties[name];
    const usual = typeof schema.default === "boolean" ? !schema.default : schema.default;
    value[name] =
      usual != null && typeof usual !== "object"
        ? usual
        : blank(formsOf(schema, place.models)[0], place.models);
    draw(name);
  }
  draw();
  return Object.assign(element, { draw });
}

function setting(form, holder, name, outer, drop) {
  const known = Object.hasOwn(form.properties, name);
  const schema = known ? form.properties[name] : { description: "There is no such field." };
  const unit = unitOf(name, schema, outer.models, outer.site, outer.unit);
  const words = name === "default" ? "At other times" : label(name);
  const title = unit && name !== "periods" ? `${words} (${unit})` : words;
  const place = below(outer, name, { name, title, unit, usual: schema.default });
  return h(
    "div",
    { class: "setting", "data-pointer": place.pointer, title: outer.terse ? hintOf(schema) : null },
    h("div", { class: "caption" }, h("span", null, title), drop && remover(words, drop)),
    editor(schema, holder[name], (value) => (holder[name] = value), place),
    !outer.terse && form.model !== "TimeOfUse" && h("small", null, hintOf(schema)),
  );
}

function editor(schema, value, set, place) {
  const forms = formsOf(schema, place.models);
  const form = formFor(forms, value);
  if (!form?.type) return h("code", null, JSON.stringify(value));
  if (forms.length === 1) return control(form, value, set, place);
  // What was typed in one form is still there after a look at another.
  const typed = new Map([[form, value]]);
  const element = h("div", { class: "either" });
  const picker = select(
    forms.map((each, index) => [index, formName(each)]),
    { "aria-label": `Form of ${place.title}`, onchange: () => show(forms[picker.value]) },
  );
  function show(chosen) {
    const keep = (each) => (typed.set(chosen, each), set(each));
    if (!typed.has(chosen)) typed.set(chosen, blank(chosen, place.models));
    set(typed.get(chosen));
    picker.nextSibling?.remove();
    element.append(
      "const" in chosen ? "" : control(chosen, typed.get(chosen), keep, { ...place, isProfile: true }),
    );
  }
  picker.value = forms.indexOf(form);
  element.append(picker);
  show(form);
  return element;
}

function control(form, value, set, place) {
  const named = { "aria-label": place.title };
  if (isNumber(form)) return numberInput(form, value, set, place);
  if (form.type === "boolean") {
    return h("input", {
      ...named,
      type: "checkbox",
      checked: value,
      onchange: ({ target }) => set(target.checked),
    });
  }
  if (choicesOf(form)) {
    const choice = select(
      choicesOf(form).map((each) => [each, each]),
      { ...named, onchange: () => set(choice.value) },
    );
    choice.value = value ?? place.usual;
    return choice;
  }
  if (form.type === "string") {
    const placeholder =
      place.usual ?? (CLOCKS.includes(place.name) ? "HH:MM" : place.isProfile ? "The series' name" : null);
    const oninput = ({ target }) => set(target.value.trim() || undefined);
    return suggesting(h("input", { ...named, value, placeholder, oninput }), () => suggestions(place));
  }
  if (value == null) set((value = form.type === "array" ? [] : {}));
  if (form.type === "array") return listForm(form, value, place);
  return h(
    "div",
    { class: "group" },
    form.properties ? objectForm(form, value, place) : namedForm(form, value, place),
  );
}

function suggestions({ name, site, series, isProfile }) {
  const ids = (parts) => (Array.isArray(parts) ? parts.map((each) => each?.id) : []);
  if (["circuit", "parent", "to"].includes(name)) return ids(site.circuits);
  if (name === "bus") return ids(site.network?.buses);
  return name === "serves" ? ids(site.assets) : isProfile ? series : [];
}

// A share is typed in per cent, in whatever form it is given.
const scaled = (value, unit, factor) => (unit === "%" ? Number((value * factor).toPrecision(12)) : value);

function numberInput(form, value, set, { title, unit, usual, pointer }) {
  const shown = (each) => (typeof each === "number" ? scaled(each, unit, 100) : null);
  return h("input", {
    type: "number",
    step: form.type === "integer" ? 1 : "any",
    "aria-label": title,
    "data-pointer": pointer,
    value: shown(value),
    placeholder: shown(usual),
    min: shown(form.minimum),
    max: shown(form.maximum),
    oninput: ({ target }) => set(target.value === "" ? undefined : scaled(target.valueAsNumber, unit, 0.01)),
  });
}

function listForm(form, items, place) {
  if (form.prefixItems) {
    const part = (schema, index) =>
      editor(
        schema,
        items[index],
        (value) => (items[index] = value),
        below(place, index, {
          title: `${place.title}, ${index ? "second" : "first"} of a pair`,
          unit: index ? place.unit : null,
          usual: null,
        }),
      );
    return h("div", { class: "either" }, form.prefixItems.map(part));
  }
  const [item, ...others] = formsOf(form.items, place.models);
  if (place.name === "months")
    return ticks(
      MONTHS.map((month, index) => [index + 1, month]),
      items,
      place,
    );
  if (item.enum)
    return ticks(
      item.enum.map((each) => [each, label(each)]),
      items,
      place,
    );
  if (isNumber(item) && !others.length) return numbersInput(items, place);
  const element = h("div", { class: "group" });
  function draw() {
    const entry = (value, index) => {
      const own = below(place, index, { terse: true, usual: null });
      return h(
        "div",
        { class: "entry", "data-pointer": own.pointer },
        editor(form.items, value, (each) => (items[index] = each), own),
        remover(`entry ${index + 1} of ${place.title}`, () => (items.splice(index, 1), draw())),
      );
    };
    const onclick = () => (items.push(blank(item, place.models)), draw());
    fill(
      element,
      items.map(entry),
      h("button", { type: "button", class: "link", onclick }, `Add to ${label(place.name).toLowerCase()}`),
    );
    return element;
  }
  return items.length > LONG_LIST
    ? h("div", { class: "group" }, disclosure(`${items.length} entries`, draw))
    : draw();
}

function ticks(options, items, { title }) {
  const toggle = (value) => {
    const kept = options.map(([each]) => each).filter((each) => items.includes(each) !== (each === value));
    items.splice(0, Infinity, ...kept);
  };
  return h(
    "div",
    { class: "ticks", role: "group", "aria-label": title },
    options.map(([value, text]) =>
      h(
        "label",
        null,
        h("input", { type: "checkbox", checked: items.includes(value), onchange: () => toggle(value) }),
        text,
      ),
    ),
  );
}

// What is no number stays text, so that the service names its place.
function numbersInput(items, { title, unit }) {
  function oninput({ target }) {
    const words = target.value.split(/[\s;]+|,\s+/).filter(Boolean);
    items.length = 0;
    for (const word of words)
      items.push(Number.isFinite(Number(word)) ? scaled(Number(word), unit, 0.01) : word);
  }
  const value = items.map((each) => (typeof each === "number" ? scaled(each, unit, 100) : each)).join(" ");
  return h("input", { "aria-label": title, value, placeholder: "Numbers, with spaces between", oninput });
}

// Entries by a name of the user's, such as a pollutant's.
function namedForm(form, entries, place) {
  const element = h("div", { class: "stack" });
  const name = h("input", {
    "aria-label": `Name to add to ${place.title}`,
    placeholder: "A name, such as co2",
    onkeydown: ({ key }) => key === "Enter" && add(),
  });
  function add() {
    const key = name.value.trim();
    if (!key || Object.hasOwn(entries, key)) return name.focus();
    entries[key] = blank(formsOf(form.additionalProperties, place.models)[0], place.models);
    name.value = "";
    draw();
  }
  function draw() {
    const entry = ([key, value]) => {
      const own = below(place, key, { title: key, terse: true, usual: null });
      return h(
        "div",
        { class: "entry", "data-pointer": own.pointer },
        h("strong", null, key),
        editor(form.additionalProperties, value, (each) => (entries[key] = each), own),
        remover(key, () => (delete entries[key], draw())),
      );
    };
    const adding = h("div", { class: "row" }, name, h("button", { type: "button", onclick: add }, "Add"));
    return fill(element, Object.entries(entries).map(entry), adding);
  }
  return draw();
}
