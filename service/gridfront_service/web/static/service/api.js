// Calls the public API.
import { save } from "../base/dom.js";
import { askForKey, storedKey } from "./key.js";

class ApiError extends Error {
  constructor(status, detail, faults = []) {
    super(detail);
    Object.assign(this, { status, faults });
  }
}

async function call(method, path, body, { signal, headers } = {}) {
  const isRaw = body === undefined || typeof body === "string" || body instanceof Blob;
  for (;;) {
    const key = storedKey();
    const response = await fetch(`v1/${path}`, {
      method,
      signal,
      body: isRaw ? body : JSON.stringify(body),
      headers: {
        ...(body !== undefined && {
          "Content-Type": body instanceof Blob ? "application/octet-stream" : "application/json",
        }),
        ...(key && { Authorization: `Bearer ${key}` }),
        ...headers,
      },
    }).catch(() => {
      throw new ApiError(0, "The service cannot be reached.");
    });
    if (response.ok) return response;
    const { detail, errors } = await response.json().catch(() => ({}));
    if (response.status === 401 && (key !== storedKey() || (await askForKey(key && detail)))) continue;
    throw new ApiError(response.status, detail ?? `The service answered ${response.status}.`, errors);
  }
}

export async function send(...request) {
  const response = await call(...request);
  return response.status === 204 ? null : response.json();
}

export const unlessConflict = (error) => (error.status === 409 ? null : Promise.reject(error));
// Without a site, the series is a shared one.
export const seriesPath = (sitePath, name) =>
  `${sitePath ? `${sitePath}/` : ""}series/${encodeURIComponent(name)}`;
export const get = (path, options) => send("GET", path, undefined, options);
export const download = async (path, name) => save(name, await (await call("GET", path)).blob());

export async function getAll(path) {
  const items = [];
  for (let cursor = ""; cursor !== null;) {
    const page = await get(withQuery(path, { limit: 500, cursor }));
    items.push(...page.items);
    cursor = page.next_cursor;
  }
  return items;
}

export function withQuery(path, parameters) {
  const given = new URLSearchParams(Object.entries(parameters).filter(([, value]) => value || value === 0));
  return given.size ? `${path}${path.includes("?") ? "&" : "?"}${given}` : path;
}

// The series that a site can use: its own, and the shared ones of other names.
export async function usableSeries(sitePath) {
  const [own, shared] = await Promise.all([sitePath ? get(`${sitePath}/series`) : { items: [] }, get("series")]);
  const others = shared.items.filter(({ name }) => !own.items.some((each) => each.name === name));
  return [...own.items, ...others.map((each) => ({ ...each, isShared: true }))];
}
