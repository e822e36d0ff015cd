// A plan's assets, each with its type and a colour that says what it is.

const COLOURS = {
  renewable: ["#f2c14e", "#8fbf5a", "#dba32a", "#5e9e5a", "#c9d36a"],
  generator: ["#d9734e", "#9c5540", "#eba37c", "#b8433f", "#7a6558", "#cfb09a", "#e08e2f"],
  grid: ["#6b93cf", "#3f639c", "#a3bfe6"],
  storage: ["#2fa595", "#17756c", "#86cfc3"],
  ev: ["#9474c9", "#64489c", "#c0abe3"],
  flexible_load: ["#df82ad", "#ad4f7e", "#efb5cf"],
  heat_pump: ["#c94f4f", "#e58f8f", "#8f3434"],
  building: ["#b07d4f", "#7d5633", "#d6b08a"],
  load: ["#5b6875", "#8593a1"],
};
const STACKING = Object.keys(COLOURS);

export const heatCircuitsOf = (request) =>
  (request.microgrid?.circuits ?? []).filter(({ carrier }) => carrier === "heat").map(({ id }) => id);

export function assetsOf(request, plan) {
  const specs = new Map((request.microgrid?.assets ?? []).map((spec) => [spec.id, spec]));
  const heatCircuits = heatCircuitsOf(request);
  const used = new Map();
  return Object.entries(plan.assets)
    .map(([id, rows]) => {
      const spec = specs.get(id);
      const type = spec.type in COLOURS ? spec.type : spec.type === "ev_fleet" ? "load" : "generator";
      const place = used.get(type) ?? 0;
      used.set(type, place + 1);
      const colour = COLOURS[type][place % COLOURS[type].length];
      return { ...rows, id, spec, type, colour, thermal: heatCircuits.includes(spec.circuit) };
    })
    .sort((a, b) => STACKING.indexOf(a.type) - STACKING.indexOf(b.type));
}
