// Named amounts as horizontal bars.
import { amount, number } from "../base/format.js";
import { axis, chart, lines, plain } from "./chart.js";

const LONGEST_NAME = 24;
const shortened = (name) => (name.length > LONGEST_NAME ? `${name.slice(0, LONGEST_NAME - 1)}…` : name);

// Each bar is {name, value, colour}.
export function barChart(description, bars, unit) {
  const places = bars.map((_, index) => index);
  const values = bars.map(({ value }) => value);
  const [low, high] = [Math.min(0, ...values), Math.max(0, ...values)];
  const trace = {
    type: "bar",
    orientation: "h",
    x: values,
    y: places,
    width: 0.62,
    marker: { color: bars.map(({ colour }) => colour) },
    text: values.map(number),
    textposition: "outside",
    cliponaxis: false,
    hovertext: bars.map(({ name, value }) => lines([name, amount(value, unit)])),
    hoverinfo: "text",
  };
  const names = { tickvals: places, ticktext: bars.map(({ name }) => plain(shortened(name))) };
  function describe(width) {
    const room = (high - low) * (width < 480 ? 0.5 : 0.2); // for the figures beside the bars
    const layout = {
      margin: { l: 110, r: 8, t: 4, b: 4 },
      xaxis: axis("", {
        range: [low < 0 ? low - room : 0, high + room],
        showticklabels: false,
        showgrid: false,
      }),
      yaxis: axis("", { ...names, range: [bars.length - 0.5, -0.5], showgrid: false, zeroline: false }),
      dragmode: false,
    };
    return { traces: [trace], layout };
  }
  return chart(description, describe, { height: 12 + 30 * bars.length });
}
