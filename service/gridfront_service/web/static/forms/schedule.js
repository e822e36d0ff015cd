// A schedule in words, to read and to edit.
import { h } from "../base/dom.js";
import { count } from "../base/format.js";
import { field, select, suggesting } from "../base/widgets.js";

const RHYTHMS = {
  "*/5 * * * *": "Every 5 minutes",
  "*/15 * * * *": "Every 15 minutes",
  "*/30 * * * *": "Every 30 minutes",
  "0 * * * *": "Every hour",
};
const DAYS = { "*": "Every day", "1-5": "Every weekday" };
const DAILY = /^(\d\d?) (\d\d?) \* \* (\*|1-5)$/;
const SPANS = [
  ...[24, 36, 48].map((hours) => ({ start: "now", hours })),
  { start: "next_day" },
  { start: "today" },
];
const STEPS = [5, 15, 30, 60];
const REMEDIES = { forecast: "forecast", prices: { "*prices": "await", "*": "forecast" }, refuse: "refuse" };

export const usualSchedule = (timezone) => ({
  cron: "*/15 * * * *",
  timezone,
  horizon: { start: "now", hours: 24, step_minutes: 15 },
  job: { objectives: ["cost"], on_missing: "forecast", correct_forecasts: true },
  replan: {},
});

function daily(cron) {
  const [, minute, hour, days] = DAILY.exec(cron) ?? [];
  return days && { days, time: `${hour.padStart(2, "0")}:${minute.padStart(2, "0")}` };
}

export const rhythmText = (cron) =>
  RHYTHMS[cron] ??
  (daily(cron) ? `${DAYS[daily(cron).days]} at ${daily(cron).time}` : `By the cron line ${cron}`);

export function spanText({ start, hours, days }) {
  const length = hours ? count(hours, "hour") : count(days ?? 1, "day");
  if (start === "now") return `the next ${length === "1 day" ? "24 hours" : length}`;
  const day = start === "today" ? "today" : "tomorrow";
  return length === "1 day" ? day : `${length} from the start of ${day}`;
}

// Gives {element, read}. Whatever the form has no control for stays as it is in `schedule`.
export function scheduleForm(schedule, currency) {
  const { cron, horizon, job } = schedule;
  const at = daily(cron);
  const rhythm = chosen(at?.days ?? (cron in RHYTHMS ? cron : "cron"), [
    ...Object.entries(RHYTHMS),
    ...Object.entries(DAYS),
    ["cron", "By a cron line"],
  ]);
  const time = h("input", { type: "time", value: at?.time ?? "14:00" });
  const line = h("input", { value: cron });
  const spans = new Map(
    [...SPANS, horizon].map(({ start, hours, days }) => [
      spanText({ start, hours, days }),
      { start, hours, days },
    ]),
  );
  const span = chosen(
    spanText(horizon),
    [...spans.keys()].map((text) => [text, text[0].toUpperCase() + text.slice(1)]),
  );
  const steps = [...new Set([...STEPS, horizon.step_minutes])];
  const step = chosen(
    horizon.step_minutes,
    steps.map((minutes) => [minutes, count(minutes, "minute")]),
  );
  const zone = h("input", { value: schedule.timezone });
  const goal = chosen(goalOf(job), [
    ["cost", "The least cost"],
    ["carbon", "Cost, with a price on emissions"],
    ...(goalOf(job) === "kept" ? [["kept", "As it was set through the API"]] : []),
  ]);
  const perTonne = Number((1000 * (job.decision?.prices?.emissions ?? 0.1)).toPrecision(12));
  const carbon = h("input", { type: "number", min: 0, step: "any", value: perTonne });
  const missing = chosen(remedyOf(job), [
    ["forecast", "Forecast the rest from its past"],
    ["prices", "Wait for prices, and forecast the others"],
    ["refuse", "Wait for it"],
    ...(remedyOf(job) === "kept" ? [["kept", "As it was set through the API"]] : []),
  ]);
  // A day's plan on guessed prices may charge in the dearest hours, but a rolling one must look past them.
  span.addEventListener("change", () => {
    if (["forecast", "prices"].includes(missing.value)) missing.value = rolls() ? "forecast" : "prices";
    if (!rolls() && rhythm.value in RHYTHMS) rhythm.value = "*";
  });
  const replan = h("input", { type: "checkbox", checked: Boolean(schedule.replan) });
  const optional = [
    [field("At", time), () => rhythm.value in DAYS],
    [field("Cron line", line), () => rhythm.value === "cron"],
    [field(`Price of a tonne${currency ? ` (${currency})` : ""}`, carbon), () => goal.value === "carbon"],
  ];
  const [timeField, lineField, carbonField] = optional.map(([each]) => each);
  const update = () => optional.forEach(([each, applies]) => (each.hidden = !applies()));

  function rolls() {
    return spans.get(span.value).start === "now";
  }

  function read() {
    const [hour, minute] = time.value.split(":").map(Number);
    if (rhythm.value in DAYS && !time.value) throw new Error("Give the time of day at which it is to run.");
    if (goal.value === "carbon" && !carbon.value) throw new Error("Give the price of a tonne of emissions.");
    const aims = {
      cost: { objectives: ["cost"], decision: undefined },
      carbon: {
        objectives: ["cost", "emissions"],
        decision: { rule: "priced", prices: { emissions: carbon.valueAsNumber / 1000 } },
      },
    };
    return {
      ...schedule,
      cron:
        rhythm.value in DAYS
          ? `${minute} ${hour} * * ${rhythm.value}`
          : rhythm.value === "cron"
            ? line.value.trim()
            : rhythm.value,
      timezone: zone.value.trim(),
      horizon: { ...spans.get(span.value), step_minutes: Number(step.value) },
      job: { ...job, ...aims[goal.value], on_missing: REMEDIES[missing.value] ?? job.on_missing },
      replan: replan.checked ? (schedule.replan ?? {}) : null,
    };
  }

  update();
  const element = h(
    "div",
    { class: "stack", onchange: update },
    h(
      "div",
      { class: "fields" },
      field("How often", rhythm),
      timeField,
      lineField,
      field("Each plan covers", span),
      field("In steps of", step),
      field(
        "Time zone",
        suggesting(zone, () => Intl.supportedValuesOf("timeZone")),
      ),
      field("Aim", goal),
      carbonField,
      field("If a series ends too soon", missing),
    ),
    h("label", { class: "tick" }, replan, "Plan again at once when a measurement departs from the plan"),
  );
  return { element, read };
}

const remedyOf = ({ on_missing: given = "refuse" }) =>
  Object.keys(REMEDIES).find((name) => JSON.stringify(REMEDIES[name]) === JSON.stringify(given)) ?? "kept";

function goalOf({ objectives, decision }) {
  if (String(objectives) === "cost" && !decision) return "cost";
  return String(objectives) === "cost,emissions" && decision?.rule === "priced" ? "carbon" : "kept";
}

function chosen(value, options) {
  const control = select(options);
  control.value = value;
  return control;
}
