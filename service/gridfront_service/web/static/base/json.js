// A request as text: laid out to be edited, and searched for the field that an error names.

const WIDTH = 96;
const TOKEN = /"(?:[^"\\]|\\.)*"|[{}[\]]|[^\s"{}[\],:]+/g;
const isNested = (value) => value !== null && typeof value === "object";

export function layOut(value, indent = "") {
  if (!isNested(value)) return JSON.stringify(value);
  const inner = `${indent}  `;
  const isArray = Array.isArray(value);
  const [open, close] = isArray ? "[]" : "{}";
  let parts = Object.entries(value)
    .filter(([, each]) => each !== undefined)
    .map(([key, each]) => (isArray ? "" : `${JSON.stringify(key)}: `) + layOut(each, inner));
  const line = parts.join(", ");
  if (indent && !line.includes("\n") && inner.length + line.length < WIDTH - 16) return open + line + close;
  if (isArray && !value.some(isNested)) parts = packed(parts, WIDTH - inner.length);
  return `${open}\n${inner}${parts.join(`,\n${inner}`)}\n${indent}${close}`;
}

function packed(parts, width) {
  const lines = [];
  for (const part of parts) {
    if (lines.length && lines.at(-1).length + part.length + 3 <= width) lines.push(`${lines.pop()}, ${part}`);
    else lines.push(part);
  }
  return lines;
}

// The [start, end] of a JSON Pointer's field, or of the nearest one around it that the text has.
export function locate(text, pointer) {
  const wanted = pointer
    .split("/")
    .slice(1)
    .map((part) => part.replaceAll("~1", "/").replaceAll("~0", "~"));
  const open = [];
  let best = { depth: -1, range: [0, 0] };
  for (const { 0: token, index } of text.matchAll(TOKEN)) {
    const parent = open.at(-1);
    if (token === "}" || token === "]") {
      open.pop();
    } else if (parent?.isObject && parent.keyAt === undefined) {
      Object.assign(parent, { key: JSON.parse(token), keyAt: index });
    } else {
      const start = parent?.keyAt ?? index;
      if (parent) Object.assign(parent, { keyAt: undefined }, !parent.isObject && { key: parent.key + 1 });
      if (open.length > best.depth && open.every(({ key }, depth) => String(key) === wanted[depth])) {
        best = { depth: open.length, range: [start, index + token.length] };
      }
      if (token === "{" || token === "[") open.push({ isObject: token === "{", key: -1 });
    }
  }
  return best.range;
}

export const lineAt = (text, position) => text.slice(0, position).split("\n").length;

export function positionOf(text, line, column) {
  return text.split("\n", line - 1).reduce((sum, each) => sum + each.length + 1, column - 1);
}
