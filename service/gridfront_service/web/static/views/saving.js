import { amount, label, percent } from "../base/format.js";
import { tile } from "../base/widgets.js";

// One objective against the rule-based strategy.
export function savingTile(name, value, baseline, unit, condition = "") {
  const saving = baseline - value;
  if (Math.abs(saving) <= 1e-6 * Math.abs(baseline) + 1e-9) {
    return tile(`${label(name)} saved`, amount(0, unit), "The same as rule-based");
  }
  const share = baseline > 0 ? `${percent(Math.abs(saving) / baseline)} ` : "";
  return tile(
    `${label(name)} ${saving > 0 ? "saved" : "added"}`,
    amount(Math.abs(saving), unit),
    `${share}${saving > 0 ? "below" : "above"} rule-based${condition && `, ${condition}`}`,
    saving > 0 ? "good" : "bad",
  );
}
