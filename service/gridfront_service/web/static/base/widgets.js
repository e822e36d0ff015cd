// The parts that all views are made of.
import { fill, h } from "./dom.js";
import { readable } from "./time.js";

export const heading = (title, subtitle, ...actions) =>
  h(
    "div",
    { class: "heading" },
    h("div", null, h("h1", null, title), subtitle && h("p", { class: "muted" }, subtitle)),
    h("div", { class: "row" }, actions),
  );

export const card = (title, content, ...actions) =>
  h(
    "section",
    { class: "card", "aria-label": title },
    h("header", null, h("h2", null, title), h("div", { class: "row" }, actions)),
    content,
  );

export const columns = (...cards) => h("div", { class: "columns" }, cards);
export const muted = (...text) => h("p", { class: "muted" }, text);
export const excerpt = (text) => h("p", { class: "muted clamped" }, readable(text));
export const badge = (text, kind = text) => h("span", { class: `badge ${kind}` }, text);
export const field = (name, control) => h("label", { class: "field" }, h("span", null, name), control);
export const warnings = (texts) =>
  texts.length > 0 &&
  h(
    "ul",
    { class: "notice warning" },
    texts.map((text) => h("li", null, typeof text === "string" ? readable(text) : text)),
  );
// These refusals say what they are about, so their JSON pointer would only puzzle.
const said = ({ message }) =>
  readable(message.replace(/^\/(timezone|series\/\S+): (?='|The stored series)/gm, ""));
export const problem = (error) => h("p", { class: "notice error", role: "alert" }, said(error));

export const tile = (name, value, note, tone = "") =>
  h(
    "div",
    { class: "tile" },
    h("span", null, name),
    h("strong", null, value),
    h("small", { class: tone }, note),
  );

export const select = (options, attributes) =>
  h(
    "select",
    attributes,
    options.map(([value, text]) => h("option", { value }, text)),
  );

// The suggestions are asked for when the input gets the focus.
export function suggesting(input, suggestions) {
  input.addEventListener("focus", () => {
    const list = document.getElementById("suggestions");
    fill(
      list,
      suggestions().map((value) => h("option", { value })),
    );
    input.setAttribute("list", list.id);
  });
  return input;
}

export const disclosure = (summary, build) => {
  const details = h("details", null, h("summary", null, summary));
  details.addEventListener("toggle", () => details.append(build()), { once: true });
  return details;
};

// A heading that begins with ">" is that of a column of numbers. On a phone, the rows of a "listing" fold.
export function table(headings, rows, kind = "") {
  const align = (column) => (headings[column].startsWith(">") ? "number" : null);
  const head = headings.map((text, column) =>
    h("th", { scope: "col", class: align(column) }, text.replace(/^>/, "")),
  );
  const body = rows.map((row) =>
    h(
      "tr",
      null,
      row.map((cell, column) => h("td", { class: align(column) }, cell)),
    ),
  );
  return h(
    "div",
    { class: `scroller ${kind}`, tabindex: kind ? null : 0 },
    h("table", null, h("thead", null, h("tr", null, head)), h("tbody", null, body)),
  );
}

// Ignores clicks while its action runs, and shows a failure beside itself.
export function button(text, action, kind) {
  const failure = h("span", { class: "failure", role: "alert" });
  const control = h("button", { type: "button", class: kind, onclick: run }, text);
  async function run() {
    if (control.ariaDisabled === "true") return;
    control.ariaDisabled = "true"; // `disabled` would drop the keyboard's focus
    fill(failure);
    try {
      await action(control);
    } catch (error) {
      fill(failure, said(error));
    }
    control.ariaDisabled = null;
  }
  return [control, failure];
}
