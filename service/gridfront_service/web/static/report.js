// Starts the report: the page's views, on data that is in the file.
import { h, save } from "./base/dom.js";
import { horizonText } from "./base/time.js";
import { heading } from "./base/widgets.js";
import { resultView } from "./views/result.js";

const { request, result, csv } = JSON.parse(document.getElementById("data").textContent);
const name = request.microgrid?.name ?? "Unnamed site";

document.title = `${name} · Gridfront report`;
document.querySelector("main").replaceChildren(
  heading(name, horizonText(request.horizon)),
  h(
    "div",
    { class: "stack" },
    resultView(request, result, {
      plan: async (index) => result.plans[index],
      saveFront: () => save("front.csv", csv.front),
      savePlan: (index) => save(`plan-${index}.csv`, csv.plans[index]),
      saveStudy: () => save("study.csv", csv.study),
    }),
  ),
);
