// A job's result, whatever its kind. The page and the report differ only in `source`:
//   plan(index), saveFront(), savePlan(index), and optionally saveStudy(),
//   point (the one to show first), onPoint(index), actions(index) and linkToRun(id).
import { backtestView } from "./backtest.js";
import { diagnosisView } from "./diagnosis.js";
import { frontView } from "./front.js";
import { sweepView } from "./sweep.js";

export function resultView(request, result, source) {
  if (result.front) return frontView(request, result.front, source);
  if (result.sweep) return sweepView(request, result.sweep, source);
  if (result.backtest) return backtestView(request, result.backtest, source);
  return diagnosisView("What has to give way", request, result.diagnosis);
}
