// Buttons for what an owner wants for a while, and the wishes that are not over yet.
import { fill, h } from "../base/dom.js";
import { percent, short } from "../base/format.js";
import { DAY, MINUTE, clockText, offsetAt } from "../base/time.js";
import { badge, button, card, field, select, table } from "../base/widgets.js";
import { getAll, send, withQuery } from "../service/api.js";

const HOUR = 60 * MINUTE;
const MORNING = 7 * HOUR;
const LENGTHS = [
  [1, "For an hour"],
  [2, "For 2 hours"],
  [4, "For 4 hours"],
  ["morning", "Until 07:00"],
  [24, "For a day"],
  [72, "For 3 days"],
  [168, "For a week"],
  ["time", "Until a time…"],
];

// Pairs of a button's text and its wish. A limit that varies gives no power to ask for.
function wishesFor(asset) {
  const power = (text, most, sign) => typeof most === "number" && most > 0 && [text, { power: sign * most }];
  const full = typeof asset.max_soc === "number" ? asset.max_soc : 1;
  const [charge, hold] = [power("Charge now", asset.max_charge, -1), ["Hold", { power: 0 }]];
  const wishes = {
    storage: [charge, ["Keep full", { min_soc: full }], hold],
    ev: [charge, hold, ["Away", { away: true }]],
    flexible_load: [power("Run now", asset.max_power, -1), hold],
    heat_pump: [power("Run now", asset.max_power, -1), hold],
    generator: [power("Run now", asset.max_power, 1), hold],
  };
  return (wishes[asset.type] ?? []).filter(Boolean);
}

function wishText({ asset, power, min_soc: soc, away }, unit) {
  if (away) return asset ? `${asset} is away` : "Nobody is there";
  if (soc != null) return `${asset} is kept at ${percent(soc)} or more`;
  return power ? `${asset} ${power < 0 ? "takes" : "gives"} ${short(Math.abs(power))} ${unit}` : `${asset} is held`;
}

// Gives {element, refresh}. `onChange` is called after each change.
export function overridesCard(site, path, zone, onChange) {
  const list = h("div");
  const length = select(LENGTHS);
  const time = h("input", { type: "datetime-local" });
  const timeField = field("Until", time);
  const fromClock = (wall) => wall - offsetAt(wall - offsetAt(wall, zone), zone);
  let shown;

  function until() {
    const now = Date.now();
    if (length.value === "time" && !time.value) throw new Error("Give the time at which it is to end.");
    if (length.value === "time") return fromClock(Date.parse(`${time.value}Z`));
    if (length.value !== "morning") return now + length.value * HOUR;
    return fromClock((Math.floor((now + offsetAt(now, zone) - MORNING) / DAY) + 1) * DAY + MORNING);
  }

  async function change(method, where, body) {
    await send(method, where, body).catch((error) =>
      Promise.reject(new Error(error.faults?.[0]?.detail ?? error.message)),
    );
    await onChange();
  }

  const ask = (text, wish) =>
    button(text, () => change("POST", `${path}/overrides`, { ...wish, until: new Date(until()).toISOString() }));

  async function refresh() {
    const now = Date.now();
    const items = await getAll(withQuery(`${path}/overrides`, { from: new Date(now).toISOString() }));
    if (shown === (shown = JSON.stringify(items))) return;
    const clock = (stamp) => clockText(Date.parse(stamp), zone, now);
    // They come newest first, and the newest counts.
    const standing = (each, place) =>
      items.slice(0, place).some(({ asset, status }) => status === "active" && asset === each.asset)
        ? badge("Overruled")
        : badge("Active", "ok");
    const rows = items.map((each, place) => [
      wishText(each, site.power_unit ?? "kW"),
      [
        each.status === "ahead" ? `From ${clock(each.from)}` : standing(each, place),
        ` until ${clock(each.until)}`,
      ],
      button("End", () => change("DELETE", `${path}/overrides/${each.id}`)),
    ]);
    fill(list, rows.length > 0 && table(["Override", "When", ">Actions"], rows, "listing"));
  }

  const group = (name, buttons) =>
    h("div", { class: "row", role: "group", "aria-label": name }, h("strong", null, name), buttons);
  const groups = site.assets
    .filter((asset) => asset.enabled !== false && wishesFor(asset).length)
    .map((asset) =>
      group(
        asset.id,
        wishesFor(asset).map(([text, wish]) => ask(text, { asset: asset.id, ...wish })),
      ),
    );
  length.value = 2;
  timeField.hidden = true;
  length.addEventListener("change", () => (timeField.hidden = length.value !== "time"));
  const element = card("Overrides", [
    list,
    h("div", { class: "row" }, field("How long", length), timeField),
    h("div", { class: "wishes" }, groups, group("The whole site", ask("We are away", { away: true }))),
  ]);
  return { element, refresh };
}
