// The one place that calls Plotly.
import { h } from "../base/dom.js";

export const INK = "#1c2733";
export const GREY = "#8593a1";
export const ACCENT = "#0f6b62";
export const AMBER = "#e59a12";
export const RED = "#c4382d";
export const PALETTE = [ACCENT, "#e07b22", "#3f73c4", "#b0489c", "#7d9a2b", RED, "#6a55b8", "#8a6245"];

const CONFIG = { displayModeBar: false, showSendToCloud: false, typesetMath: false, showTips: false };
const AXIS = {
  gridcolor: "#edf0f3",
  zerolinecolor: "#b9c3cc",
  automargin: true,
  exponentformat: "SI",
  ticklabelstandoff: 6,
};

// Plotly reads tags, entities and %{…} in its strings, so every name passes through this.
export const plain = (text) => String(text).replace(/[&<>%]/g, (each) => `&#${each.charCodeAt(0)};`);
export const lines = (texts) => texts.map(plain).join("<br>");
export const faded = (colour) => `${colour}33`;

export const axis = (title, more) => ({
  ...AXIS,
  ...(title && { title: { text: plain(title), standoff: 10 } }),
  ...more,
});

// `describe` gives {traces, layout} for a width. The element is drawn once it is in the page, and again
// when its width changes or its `redraw` is called. `events` are Plotly's.
export function chart(description, describe, { height = 280, events = {} } = {}) {
  const element = h("div", { class: "chart", role: "img", "aria-label": description });
  element.style.height = `${height}px`;
  let width = 0;
  element.redraw = () => {
    if (!width) return;
    const isNew = !element.on;
    const { traces, layout } = describe(width);
    Plotly.react(element, traces, { ...common(width, height), ...layout }, CONFIG);
    if (isNew) for (const [name, handler] of Object.entries(events)) element.on(name, handler);
  };
  const observer = new ResizeObserver(() => {
    if (!element.isConnected && width) {
      observer.disconnect();
      Plotly.purge(element);
      width = 0;
    } else if (element.clientWidth !== width) {
      width = element.clientWidth;
      element.redraw();
    }
  });
  observer.observe(element);
  return element;
}

const fontFamily = () => getComputedStyle(document.body).fontFamily;

const common = (width, height) => ({
  width,
  height,
  margin: { l: 48, r: 20, t: 8, b: 44 },
  font: { family: fontFamily(), size: 12, color: "#4a5866" },
  legend: { orientation: "h", x: 0, y: 1.01, yanchor: "bottom", traceorder: "normal" },
  hoverlabel: {
    bgcolor: "#fff",
    bordercolor: "#c9d1d9",
    font: { family: fontFamily(), color: INK },
    align: "left",
  },
  hovermode: "closest",
  dragmode: matchMedia("(pointer: coarse)").matches ? false : "zoom", // a finger must be able to scroll
  uirevision: "kept",
});
