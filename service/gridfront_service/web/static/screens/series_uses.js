// Where a site names a series, and where a series could take the place of a fixed pattern.
import { label } from "../base/format.js";
import { get, send } from "../service/api.js";

const PROFILES = new Set(
  `power reactive_power available irradiance air_temperature wind_speed speed linear import_price export_price
  max_import max_export during max_charge max_discharge min_soc max_soc cop ambient gains min_temperature
  max_temperature max_in max_out up`.split(/\s+/),
);
const WORDS = { power: "demand", available: "output", ambient: "outdoor temperature" };
const OFFERED = {
  load: ["power"],
  renewable: ["available"],
  grid: ["import_price", "export_price"],
  building: ["ambient"],
};

// Each is {asset, field, text}, with the series' `name`, or else the `index` of an asset that names none there.
export function seriesUses(site) {
  const use = (asset, field) => ({
    asset,
    field,
    text: `${asset}: ${WORDS[field] ?? label(field).toLowerCase()}`,
  });
  const parts = [...site.assets, ...(site.circuits ?? []), { id: "reserve", ...site.reserve }];
  return parts.flatMap((part, index) => {
    if (part.enabled === false) return [];
    const named = [...namesIn(part)].map(([field, name]) => ({ ...use(part.id, field), name }));
    const fixed = (OFFERED[part.type] ?? []).filter(
      (field) => part[field] != null && !named.some((each) => each.field === field),
    );
    const isForecast = (field) => part.type !== "grid" && typeof part[field] !== "number";
    return [
      ...named,
      ...fixed.map((field) => ({ ...use(part.id, field), index, isForecast: isForecast(field) })),
    ];
  });
}

export const nameFor = ({ text }) => text.replace(/[\s:/]+/g, "-").slice(-100);

// Puts a series in the place of an asset's fixed values.
export async function useSeries(sitePath, asset, profile, name) {
  const site = await get(sitePath);
  site.assets.find(({ id }) => id === asset)[profile] = name;
  await send("PUT", sitePath, site, { headers: { "If-Match": `"${site.revision}"` } });
}

function* namesIn(value, field) {
  if (typeof value === "string" && (PROFILES.has(field) || field === "emissions")) yield [field, value];
  if (value === null || typeof value !== "object") return;
  for (const [key, each] of Object.entries(value)) {
    if (key === "periods") continue;
    const within = Array.isArray(value) || key === "sum" || field === "emissions";
    yield* namesIn(each, within ? field : key);
  }
}
