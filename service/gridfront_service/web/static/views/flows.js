// What each asset is told to do now, in words, with what the plan shows of the reason.
import { h } from "../base/dom.js";
import { amount, percent, short, typeName } from "../base/format.js";
import { profile } from "../base/profiles.js";
import { ago, clockText, timelineOf } from "../base/time.js";
import { table } from "../base/widgets.js";
import { assetsOf } from "./assets.js";
import { peaksOf } from "./grid.js";

const DIRECTIONS = {
  grid: ["Buying", "Selling"],
  storage: ["Discharging", "Charging"],
  ev: ["Discharging", "Charging"],
};
const STOPPED = "is disabled or removed, so its setpoint is 0.";
const DEPARTS = "It departs from the plan, to allow for an override or a changed limit.";
const OVERRIDDEN = {
  power: "An override sets its power, as far as the limits allow.",
  min_soc: "An override keeps it charged.",
  away: "An override says that it is not needed.",
};

export function flowsView(request, plan, setpoints, { state, fields_measured_at: times }) {
  const now = Date.parse(setpoints.at);
  const assets = assetsOf(request, plan);
  const scene = sceneOf(request, plan, assets, now);
  const rows = assets.map((asset) => {
    const { power, until, waits_for: reason, override } = setpoints.assets[asset.id];
    const verb = (value) => (DIRECTIONS[asset.type] ?? ["Giving", "Taking"])[Number(value < 0)];
    const stopped = asset.spec.enabled === false || setpoints.warnings.includes(`'${asset.id}' ${STOPPED}`);
    const departs = Math.abs(power - asset.power[scene.step]) > scene.noise;
    const [doing, why] = stopped
      ? ["Off", "It is disabled or removed."]
      : override || departs
        ? [power ? `${verb(power)} ${scene.power(power)}` : "Resting", OVERRIDDEN[override] ?? DEPARTS]
        : WORDS[asset.type](asset, power, scene, reason);
    const reading = state[asset.id] ?? {};
    const fields = ["power", "soc", "temperature"].filter((name) => name in reading);
    const shown = {
      power: (value) => (value ? `${verb(value)} ${scene.power(value)}` : scene.power(0)),
      soc: percent,
      temperature: (value) => `${short(value)} °C`,
    };
    const measured = fields.map((name) =>
      h("div", null, `${shown[name](reading[name])}, ${ago(now - Date.parse(times[asset.id][name]))}`),
    );
    const guessed = asset.type === "ev" && asset.soc?.[scene.step] != null && !("soc" in reading);
    const dot = h("span", { class: "dot" });
    dot.style.background = asset.colour;
    const ends =
      Date.parse(until) < scene.edges.at(-1) && !["load", "renewable", "building"].includes(asset.type);
    return [
      h("span", { title: typeName(asset.spec.type) }, dot, asset.id),
      [
        h("strong", null, doing),
        ends && h("span", { class: "muted" }, ` until ${clockText(Date.parse(until), scene.zone, now)}`),
      ],
      guessed ? `${why} That rests on an assumed charge, since none has been measured.` : why,
      measured.length > 0 && h("div", { class: "muted measured" }, measured),
    ];
  });
  const columns = rows.some((row) => row[3]) ? 4 : 3;
  return table(
    ["Equipment", "Plan", "Why", "Measured"].slice(0, columns),
    rows.map((row) => row.slice(0, columns)),
    "listing",
  );
}

function sceneOf(request, plan, assets, now) {
  const timeline = timelineOf(request, plan);
  const { edges, zone } = timeline;
  const step = Math.min(
    edges.findLastIndex((edge) => edge <= now),
    edges.length - 2,
  );
  const noise = 1e-5 * Math.max(...assets.map(({ power }) => Math.abs(power[step])), 1e-3);
  const grid = assets.find(({ type, spec }) => type === "grid" && spec.enabled !== false);
  const perEnergy = (value) => `${amount(value, request.microgrid.currency)} per ${plan.power_unit}h`;
  const row = (given) => profile(given, request.series, timeline);
  const price = (asset, field, at) => perEnergy(row(asset.spec[field])?.[at] ?? 0);
  return {
    ...timeline,
    step,
    noise,
    row,
    price,
    perEnergy,
    grid,
    assets,
    peaks: (asset) => peaksOf(asset, request, plan).filter(({ during }) => row(during)?.[step] !== 0),
    power: (value) => `${short(Math.abs(value))} ${plan.power_unit}`,
    at: (index) => clockText(edges[index], zone, now),
    next: (values, test) => values.findIndex((value, index) => index > step && test(value)),
    buys: (at) => grid?.power[at] > noise,
  };
}

const atPeak = (grid, scene) =>
  scene.peaks(grid).find(({ level }) => level > 0 && Math.abs(grid.power[scene.step] - level) < 1e-3 * level);

// Where the energy that an asset takes in this step comes from.
function supply(asset, at, scene) {
  const { grid, assets, noise } = scene;
  const runs = (type) =>
    assets.some((each) => each.type === type && each.power[at] > noise && (asset.thermal || !each.thermal));
  if (asset.thermal) return "more heat is made than is needed";
  if (scene.buys(at)) return `the grid costs ${scene.price(grid, "import_price", at)}`;
  if (runs("generator")) return "a generator has power to spare";
  return runs("renewable") ? "sun or wind give more than the site needs" : "stored energy covers it";
}

function later(asset, scene, sign, verb) {
  const at = scene.next(asset.power, (value) => sign * value > scene.noise);
  if (at < 0) return "";
  const dear =
    scene.grid && !asset.thermal
      ? `, when the grid costs ${scene.price(scene.grid, "import_price", at)}`
      : "";
  return `It ${verb} from ${scene.at(at)}${sign < 0 ? `, when ${supply(asset, at, scene)}` : dear}.`;
}

const because = (asset, scene) => `Right now ${supply(asset, scene.step, scene)}.`;

function discharging(asset, power, scene) {
  const { grid, step } = scene;
  const doing = `Discharging at ${scene.power(power)}`;
  if (asset.thermal) return [doing, "It gives heat that was made earlier."];
  if (!grid) return [doing, "It covers demand that would otherwise need fuel."];
  if (grid.power[step] < -scene.noise)
    return [doing, `Selling pays ${scene.price(grid, "export_price", step)}.`];
  const peak = atPeak(grid, scene);
  return [
    doing,
    peak
      ? `It holds the grid at the peak of ${scene.power(peak.level)}.`
      : `That saves buying at ${scene.price(grid, "import_price", step)}.`,
  ];
}

const WAITS_FOR = {
  dearer_hours: "It keeps its energy for dearer hours.",
  peak: "It keeps its energy ready, since a rise in demand would set a new billed peak.",
  limit: "It keeps its energy ready, since demand may pass what the connection can give.",
  target: "It keeps its energy for a charge that it must have later.",
  cheaper_energy: "It leaves room for cheaper energy that is likely to come.",
  better_spread: "Its losses and wear would cost more than the prices now repay.",
};

// Each gives [what it does, why].
const WORDS = {
  storage(asset, power, scene, reason) {
    if (power > scene.noise) {
      const [doing, why] = discharging(asset, power, scene);
      return [doing, reason ? `${why} ${WAITS_FOR[reason]}` : why];
    }
    if (power < -scene.noise)
      return [
        `Charging at ${scene.power(power)}`,
        `${because(asset, scene)} ${later(asset, scene, 1, "discharges")}`,
      ];
    const next = asset.power[scene.next(asset.power, (value) => Math.abs(value) > scene.noise)];
    const why =
      next > 0 ? later(asset, scene, 1, "discharges") : later(asset, scene, -1, "charges");
    return [
      `Holding ${percent(asset.soc[scene.step])}`,
      `${WAITS_FOR[reason] ?? ""} ${why}`.trim() || "Using it gains nothing in this plan.",
    ];
  },
  ev(asset, power, scene) {
    const { soc } = asset;
    if (soc[scene.step] === null) {
      const arrives = scene.next(soc, (value) => value !== null);
      return [
        "Away",
        arrives < 0 ? "It is not expected within this plan." : `It is expected from ${scene.at(arrives)}.`,
      ];
    }
    const gone = scene.next(soc, (value) => value === null);
    const end = gone < 0 ? soc.length : gone;
    const goal = `Its charge reaches ${percent(soc[end - 1])} by ${scene.at(end)}.`;
    if (power > scene.noise) return discharging(asset, power, scene);
    if (power < -scene.noise)
      return [`Charging at ${scene.power(power)}`, `${because(asset, scene)} ${goal}`];
    const charges = later({ ...asset, power: asset.power.slice(0, end) }, scene, -1, "charges");
    return ["Plugged in, not charging", `${charges} ${goal}`.trim()];
  },
  grid(asset, power, scene) {
    const { step } = scene;
    const peak = atPeak(asset, scene);
    if (power < -scene.noise)
      return [`Selling ${scene.power(power)}`, `It pays ${scene.price(asset, "export_price", step)}.`];
    const cost = `It costs ${scene.price(asset, "import_price", step)}.`;
    if (power <= scene.noise)
      return [
        "Neither buying nor selling",
        scene.row(asset.spec.max_import)?.[step] === 0 ? "The grid is not available." : cost,
      ];
    return [`Buying ${scene.power(power)}`, peak ? `${cost} Any more would raise the billed peak.` : cost];
  },
  generator(asset, power, scene) {
    const { step, grid } = scene;
    if (power <= scene.noise) {
      const starts = scene.next(asset.power, (value) => value > scene.noise);
      return ["Off", starts < 0 ? "This plan does not need it." : "The plan does not need it before then."];
    }
    const doing = `Running at ${scene.power(power)}`;
    if (asset.thermal) return [doing, "It covers the heat that is still needed."];
    const heat = asset.heat ? ` It also gives ${scene.power(asset.heat[step])} of heat.` : "";
    if (!grid) return [doing, `It covers what the other sources leave.${heat}`];
    const peak = atPeak(grid, scene);
    if (peak) return [doing, `It holds the grid at the peak of ${scene.power(peak.level)}.${heat}`];
    const sells = grid.power[step] < -scene.noise;
    return [
      doing,
      `${sells ? "Selling pays" : "The grid costs"} ${scene.price(grid, sells ? "export_price" : "import_price", step)}.${heat}`,
    ];
  },
  renewable(asset, power, scene) {
    const curtailed = asset.curtailed?.[scene.step] ?? 0;
    if (curtailed > scene.noise)
      return [
        `Limited to ${scene.power(power)}`,
        `Another ${scene.power(curtailed)} can be neither used nor sold at a gain.`,
      ];
    return power > scene.noise
      ? [`Giving ${scene.power(power)}`, "That is all that it is expected to have."]
      : ["Giving nothing", "No output is expected now."];
  },
  load(asset, power, scene) {
    const shed = asset.shed?.[scene.step] ?? 0;
    return [
      `Taking ${scene.power(power)}`,
      shed > scene.noise ? `Another ${scene.power(shed)} is not served.` : "That is its expected demand.",
    ];
  },
  flexible_load: (asset, power, scene) =>
    power < -scene.noise
      ? [`Running at ${scene.power(power)}`, because(asset, scene)]
      : ["Off", later(asset, scene, -1, "runs") || "It has nothing more to do in this plan."],
  heat_pump(asset, power, scene) {
    const [doing, why] = WORDS.flexible_load(asset, power, scene);
    return [
      doing,
      power < -scene.noise ? `${why} It gives ${scene.power(asset.heat[scene.step])} of heat.` : why,
    ];
  },
  building: (asset, power, scene) => [
    power < -scene.noise ? `Heated with ${scene.power(power)}` : "Not heated",
    `It is at ${short(asset.temperature[scene.step])} °C by ${scene.at(scene.step + 1)}.`,
  ],
};
