// Charts over time. The axis counts real time and is labelled with a zone's clock, because Plotly's date
// axis knows no zones and would fold a repeated hour onto itself.
import { DAY, MINUTE, offsetAt, onClock, when } from "../base/time.js";
import { GREY, INK, axis, chart, faded, lines, plain } from "./chart.js";

const SPACINGS = [5, 15, 30, 60, 120, 180, 360, 720, 1440, 2880, 10080, 20160].map((each) => each * MINUTE);
const PIXELS_A_TICK = 72;

// `describeStep` gives the lines of a step's hover label. With `now`, a line marks that moment.
export function timeChart(
  description,
  { edges, zone, now },
  traces,
  { y, describeStep, height, legend = true },
) {
  // A line at the very edge would be lost in the axis.
  const whole = [edges[0] - (now >= edges[0] ? (edges.at(-1) - edges[0]) / 80 : 0), edges.at(-1)];
  let range = whole;
  const hover = describeStep && {
    x: edges.slice(1).map((end, step) => (edges[step] + end) / 2),
    y: edges.slice(1).map(() => 0.5),
    text: edges.slice(1).map((_, step) => lines([when(edges[step], zone), ...describeStep(step)])),
    yaxis: "y2",
    mode: "lines",
    line: { width: 0 },
    hoverinfo: "text",
    showlegend: false,
  };
  const spike = {
    showspikes: Boolean(hover),
    spikemode: "across",
    spikethickness: 1,
    spikedash: "solid",
    spikecolor: GREY,
  };
  const element = chart(
    description,
    (width) => ({
      traces: hover ? [...traces, hover] : traces,
      layout: {
        showlegend: legend,
        shapes: whole[0] <= now && now <= whole[1] ? [nowLine(now)] : [],
        hovermode: hover ? "x" : "closest",
        hoverdistance: hover ? -1 : 20,
        xaxis: axis("", { type: "linear", range: [...range], ...ticks(range, zone, width), ...spike }),
        yaxis: { ...y, fixedrange: true },
        yaxis2: { overlaying: "y", visible: false, range: [0, 1], fixedrange: true },
      },
    }),
    { height, events: { plotly_relayout: zoom } },
  );
  function zoom(change) {
    range = "xaxis.range[0]" in change ? [change["xaxis.range[0]"], change["xaxis.range[1]"]] : whole;
    element.redraw();
  }
  return element;
}

const nowLine = (now) => ({
  type: "line",
  x0: now,
  x1: now,
  yref: "paper",
  y0: 0,
  y1: 1,
  line: { color: INK, width: 1.5 },
  label: {
    text: "Now",
    textposition: "end",
    textangle: 0,
    xanchor: "left",
    yanchor: "top",
    padding: 4,
    font: { color: INK },
  },
});

// A value that holds through each step.
export const stepped = (edges, values, name, colour, line) => ({
  x: edges,
  y: [...values, values.at(-1)],
  name: plain(name),
  mode: "lines",
  line: { shape: "hv", color: colour, width: 2, ...line },
  hoverinfo: "skip",
});

// The area between the least and the greatest of some rows; `trace` makes a trace of one row.
export function band(rows, colour, trace) {
  return extremes(rows).map((values, upper) => {
    const made = trace(values);
    const fill = { fill: upper ? "tonexty" : "none", fillcolor: faded(colour) };
    return { ...made, ...fill, line: { ...made.line, width: 0 }, showlegend: false };
  });
}

export function extremes(rows) {
  return [Math.min, Math.max].map((pick) =>
    rows[0].map((_, index) => {
      const known = rows.map((row) => row[index]).filter((value) => value != null);
      return known.length ? known.reduce((a, b) => pick(a, b)) : null;
    }),
  );
}

function ticks([from, to], zone, width) {
  const least = (to - from) / Math.max(2, (width - 70) / PIXELS_A_TICK);
  const spacing = SPACINGS.find((each) => each >= least);
  const start = from + offsetAt(from, zone) - 60 * MINUTE;
  const next = spacing
    ? (index) => (Math.ceil(start / spacing) + index) * spacing
    : (index) => Date.UTC(new Date(start).getUTCFullYear(), index * Math.ceil(least / (30 * DAY)));
  const tickvals = [];
  for (let index = 0; next(index) <= to + DAY; index++) {
    const moment = next(index) - offsetAt(next(index) - offsetAt(next(index), zone), zone);
    if (from <= moment && moment <= to && moment !== tickvals.at(-1)) tickvals.push(moment);
  }
  const ticktext = tickvals.map((moment, index) => {
    const { time, day, month, year } = onClock(moment, zone);
    if (!spacing) return `${month} ${year}`;
    if (spacing >= DAY) return day;
    return index === 0 || time === "00:00" ? `${time}<br>${day}` : time;
  });
  return { tickvals, ticktext, tickangle: 0, zeroline: false };
}
