// Where a feed fetches from: a preset with its fields, or any URL.
import { fill, h } from "../base/dom.js";
import { label } from "../base/format.js";
import { field, muted, select, suggesting } from "../base/widgets.js";
import { choicesOf, formsOf, hintOf, isNumber, unitOf } from "./schema.js";

const ANY_URL = "Another service…";
const TITLES = { origin: "Address of a mirror", tax: "Tax on top", token: "Token or key" };
const PLAIN = {
  url: { title: "URL", description: "It may hold {today} and {tomorrow}.", type: "string" },
  column: { description: "The heading of the values, if there are several.", type: "string" },
  scale: { title: "Multiply by", description: "0.001 turns a price per MWh into one per kWh.", type: "number" },
  offset: { title: "Then add", description: "Such as fees on a price.", type: "number" },
  authorization: { title: "Authorization header", type: "string", format: "password" },
};

// Gives {element, about, read, suit, titleOf}. `suit` offers the services that fit a field of the site.
export function feedForm(models, site, zone) {
  const presets = formsOf(models.Feed.properties.preset, models);
  const service = select([], { onchange: show });
  const [fields, about] = [h("div", { class: "contents" }), muted()];
  const preset = () => presets.find(({ model }) => model === service.value);
  let controls;

  function suit(profile) {
    const isPrice = ({ properties }) => "fees" in properties;
    const fitting = presets.filter((each) => {
      if (profile?.endsWith("_price")) return isPrice(each);
      if (profile === "irradiance") return each.model === "OpenMeteoPreset";
      return profile === "available" ? !isPrice(each) : !profile;
    });
    const options = fitting.map(({ model, description }) => [model, description.split(":")[0]]);
    fill(
      service,
      [...options, ["", ANY_URL]].map(([value, text]) => h("option", { value }, text)),
    );
    show();
    service.profile = profile;
  }

  function show() {
    const { name, power_unit: _, origin, ...own } = preset()?.properties ?? PLAIN;
    const needed = (key) => (preset()?.required ?? ["url"]).includes(key);
    const entries = Object.entries({ ...own, ...(origin && { origin }) }).sort(
      ([a], [b]) => needed(b) - needed(a),
    );
    controls = entries.map(([key, schema]) => control(key, schema, needed(key)));
    fill(about, preset()?.description.replace(/^[^:]*: t/, "It gives t"));
    fill(
      fields,
      controls.map(({ title, input }) => field(title, input)),
    );
  }

  function control(key, schema, isNeeded) {
    const [form] = formsOf(schema, models);
    const unit = preset() && unitOf(key, schema, models, site);
    const choices = choicesOf(form);
    const type = isNumber(form) ? "number" : (form.format ?? "text");
    const factor = unit === "%" ? 100 : 1;
    const usual = isNumber(form) && schema.default != null ? schema.default * factor : schema.default;
    const input = choices
      ? select(choices.map((each) => [each, each]))
      : h("input", { type, step: isNumber(form) && "any", value: usual, autocomplete: "off" });
    if (choices) input.value = choices.includes(site.currency) ? site.currency : (usual ?? choices[0]);
    if (schema.examples) suggesting(input, () => schema.examples);
    input.title = hintOf(schema);
    const title = (preset() ? TITLES[key] : schema.title) ?? label(key);
    function value() {
      if (isNeeded && !input.value.trim()) throw new Error(`Fill in “${title}”.`);
      if (!input.value.trim()) return undefined;
      return isNumber(form) ? input.valueAsNumber / factor : input.value.trim();
    }
    return { key, input, value, title: unit ? `${title} (${unit})` : title };
  }

  function read() {
    const given = Object.fromEntries(controls.map(({ key, value }) => [key, value()]));
    if (!preset()) {
      const { url, authorization, ...options } = given;
      return { url, options, headers: { Authorization: authorization }, timezone: zone };
    }
    if (service.profile === "available" && !given.peak_power) throw new Error("Fill in “Peak power”.");
    const [name] = choicesOf(preset().properties.name);
    return { preset: { ...given, name, power_unit: site.power_unit } };
  }

  const titleOf = (name) =>
    presets.find(({ properties }) => choicesOf(properties.name)[0] === name).description.split(":")[0];

  return { element: [field("Service", service), fields], about, read, suit, titleOf };
}
