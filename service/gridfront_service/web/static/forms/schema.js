// What a JSON Schema says about a field: the forms that its value may take, its unit and its hint.

const NAMED_FORMS = { ProfileSum: "Sum", TimeOfUse: "By time of day" };
const OTHER_UNITS = /\((°C|m\/s|W\/m²|m|Ω|kV|V|Ah|1\/Ah)\)/;

export const isNumber = ({ type }) => type === "number" || type === "integer";
export const isObject = (value) => typeof value === "object" && value !== null && !Array.isArray(value);
export const choicesOf = (form) => form.enum ?? ("const" in form ? [form.const] : null);

export function formsOf(schema, models) {
  if (schema.$ref) {
    const model = schema.$ref.split("/").at(-1);
    return [{ ...models[model], model }];
  }
  const members = (schema.anyOf ?? schema.oneOf)?.flatMap((each) => formsOf(each, models));
  if (!members) return schema.type === "null" ? [] : [schema];
  // A bus may be named by a number, which means the same as its digits.
  return members.length === 2 && members[1].type === "integer" ? [{ ...members[0], digits: true }] : members;
}

export function fits(form, value) {
  if (form.type === "array") return Array.isArray(value);
  if (form.type !== "object") return form.digits || typeof value === (isNumber(form) ? "number" : form.type);
  return isObject(value);
}

// Among objects, the one that has most of the value's fields.
export function formFor(forms, value) {
  if (value == null) return forms[0];
  const shared = (form) => Object.keys(form.properties ?? {}).filter((name) => name in value).length;
  return forms.filter((form) => fits(form, value)).sort((a, b) => shared(b) - shared(a))[0];
}

export function formName(form) {
  if (form.type === "array")
    return form.items.prefixItems ? "Curve" : form.items.enum ? "On some days" : "List";
  return (
    NAMED_FORMS[form.model] ?? (isNumber(form) ? "Constant" : choicesOf(form) ? "Every day" : "From a series")
  );
}

// What a field starts as. A number starts empty, so that none is made up.
export function blank(form, models) {
  if (form.type === "array") {
    const [item] = form.prefixItems ? [] : formsOf(form.items, models);
    if (form.prefixItems) return form.prefixItems.map(() => undefined);
    const listed = item.type === "object" || item.type === "array" || form.items.anyOf;
    return listed ? Array.from({ length: form.minItems || 1 }, () => blank(item, models)) : [];
  }
  if (form.type !== "object") return choicesOf(form)?.[0] ?? { string: "", boolean: false }[form.type];
  const startOf = (name) => blank(formsOf(form.properties[name], models)[0], models);
  return Object.fromEntries((form.required ?? []).map((name) => [name, startOf(name)]));
}

// The descriptions name units for any site, as in "kW or MW". `outer` is that of the field around this one.
export function unitOf(name, schema, models, site, outer) {
  const [text, power, money] = [
    schema.description?.replace(/\s+/g, " ") ?? "",
    site.power_unit ?? "kW",
    site.currency || "money",
  ];
  if (["default", "value", "periods", "sum"].includes(name)) return outer;
  const curve = { constant: "h", linear: `${power}h`, quadratic: `${power}²h` }[name];
  if (curve) return outer && `${outer}/${curve}`;
  const [form] = formsOf(schema, models);
  if (form && isNumber(form) && form.minimum >= 0 && form.maximum <= 1) return "%";
  if (text.startsWith("Pairs of") || form?.type === "string" || form?.type === "boolean") return null;
  const rules = [
    [/money\b[^.]* per kWh/i, `${money}/${power}h`],
    [/money per kW\b/i, `${money}/${power}`],
    [/money per kg/i, `${money}/kg`],
    [/\bmoney\b/i, money],
    [/kg per kWh/, `kg/${power}h`],
    [/kg per hour/, "kg"],
    [/fuel that it uses/, "fuel"],
    [/\(kW or MW per hour\)/, `${power}/h`],
    [/\(kWh or MWh per K\)/, `${power}h/K`],
    [/\(kW or MW per K\)/, `${power}/K`],
    [/\(kW or MW\)/, power],
    [/\(kWh or MWh\)/, `${power}h`],
    [/\(kvar or Mvar\)/, `${power[0]}var`],
    [/\(kVA or MVA\)/, `${power[0]}VA`],
    [/per unit\./, "p.u."],
  ];
  const byName = /hours$/.test(name) ? "h" : /minutes$/.test(name) ? "min" : null;
  return byName ?? rules.find(([pattern]) => pattern.test(text))?.[1] ?? OTHER_UNITS.exec(text)?.[1];
}

export const hintOf = ({ description = "" }) =>
  description
    .replace(/\s+/g, " ")
    .replace(/ \(k\w+ or M[\w ]+\)|, 0 to 1| or MWh?\b/g, "")
    .replace("state of charge of 1", "charge of 100 %")
    .replace("Pairs of state of charge", "$& (0 to 1)")
    .replace(/`([^`]*)`/g, (_, name) => (name === "{}" ? "empty" : `“${name.replaceAll("_", " ")}”`));
