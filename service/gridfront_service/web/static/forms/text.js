// A document as JSON text, with the service's refusals pointing into it.
import { h } from "../base/dom.js";
import { lineAt, locate, positionOf } from "../base/json.js";
import { button } from "../base/widgets.js";

export function parsed(text) {
  try {
    const value = JSON.parse(text);
    return value?.constructor === Object ? value : null;
  } catch {
    return null;
  }
}

// Each fault leads to its place in the text, and the first is selected at once.
export function faultList(area, faults) {
  function rangeOf({ pointer, detail }) {
    const [, line, column] = (!pointer && /line (\d+), column (\d+)/.exec(detail)) || [];
    if (!line) return pointer && parsed(area.value) ? locate(area.value, pointer) : [0, 0];
    const position = positionOf(area.value, Number(line), Number(column));
    return [position, position + 1];
  }
  function reveal(fault) {
    const [start, end] = rangeOf(fault);
    area.focus({ preventScroll: true });
    area.setSelectionRange(start, end);
    area.scrollTop = (lineAt(area.value, start) - 6) * parseFloat(getComputedStyle(area).lineHeight);
  }
  area.ariaInvalid = "true";
  reveal(faults[0]);
  const items = faults.map((fault) => {
    const place = `Line ${lineAt(area.value, rangeOf(fault)[0])}`;
    return h(
      "li",
      null,
      button(place, () => reveal(fault), "link"),
      " ",
      fault.pointer && h("code", null, fault.pointer),
      " ",
      fault.detail,
    );
  });
  return h("ul", { class: "notice error", role: "alert" }, items);
}
