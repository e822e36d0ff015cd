// Numbers and the API's names, as people read them.

const LARGE = new Intl.NumberFormat("en", { maximumFractionDigits: 0 });
const MIDDLING = new Intl.NumberFormat("en", { minimumFractionDigits: 2, maximumFractionDigits: 2 });
const SMALL = new Intl.NumberFormat("en", { maximumSignificantDigits: 3 });
const SHORT = new Intl.NumberFormat("en", { maximumSignificantDigits: 4 });
const WORDS = new Map(
  Object.entries({
    cost_cvar: "Cost at risk (CVaR)",
    soc_target: "Charge target",
    min_soc: "Least charge",
    max_soc: "Highest charge",
    initial_soc: "Charge at the start",
    final_soc: "Charge at the end",
    arrival_soc: "Charge on arrival",
    target_soc: "Charge needed",
    max_charge: "Max charging power",
    max_discharge: "Max discharging power",
    min_charge: "Min charging power",
    min_discharge: "Min discharging power",
    om_cost: "Maintenance cost",
    commitment: "Starts and stops",
    sessions: "Stays",
    cop: "COP",
    pv: "PV model",
    id: "Name",
  }),
);
const TYPES = {
  storage: "Battery or tank",
  renewable: "Solar or wind",
  ev: "Vehicle",
  generator: "Generator or boiler",
};

export function number(value) {
  if (value == null) return "–";
  const size = Math.abs(value);
  if (size < 1e-9) return "0";
  return (size >= 1e5 ? LARGE : size >= 1 ? MIDDLING : SMALL).format(value).replace("-", "−");
}

export const short = (value) => (Math.abs(value) < 100 ? SMALL : SHORT).format(value).replace("-", "−");
export const amount = (value, unit) => (unit && value != null ? `${number(value)} ${unit}` : number(value));
export const percent = (share) => (share == null ? "–" : `${SMALL.format(100 * share)} %`);
export const count = (many, noun) => `${LARGE.format(many)} ${noun}${many === 1 ? "" : "s"}`;

export function label(name) {
  if (name.startsWith("emissions.")) return `Emissions of ${name.slice("emissions.".length)}`;
  const words = name.charAt(0).toUpperCase() + name.slice(1).replaceAll("_", " ");
  return WORDS.get(name) ?? words.replace(/^Ev\b/, "EV");
}

export const typeName = (type) => TYPES[type] ?? label(type);
export const titled = (name, unit) => (unit ? `${label(name)} (${unit})` : label(name));

// A front names its units, but a study does not.
export function unitOf(objective, site) {
  const power = site?.power_unit ?? "kW";
  const kind = objective.split(".")[0];
  if (kind.includes("cost")) return site?.currency ?? "";
  const energy = `${power}h`;
  const apparent = `${power[0]}VAh`;
  const units = { emissions: "kg", losses: energy, curtailment: energy, apparent_losses: apparent };
  return kind === "peak_import" ? power : (units[kind] ?? "");
}
