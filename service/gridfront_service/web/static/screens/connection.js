// What an EMS needs to reach a stored site.
import { h } from "../base/dom.js";
import { card, muted, table } from "../base/widgets.js";
import { storedKey } from "../service/key.js";

export function connectionCard(site, path) {
  const address = new URL(`v1/${path}`, document.baseURI).href;
  const curl = `curl --fail-with-body${storedKey() ? ' -H "Authorization: Bearer $GRIDFRONT_API_KEY"' : ""}`;
  const store = site.assets.find(({ type }) => type === "storage");
  const state = store ? { [store.id]: { soc: 0.6 } } : { [site.assets[0].id]: { power: 0 } };
  const quoted = `'${JSON.stringify({ state }).replaceAll("'", "'\\''")}'`;
  const rows = [
    ["Its id", site.id],
    ["Its address", address],
    ["Read the setpoints", `${curl} ${address}/setpoints`],
    ["Post a measurement", `${curl} -H "Content-Type: application/json" -d ${quoted} ${address}/state`],
  ];
  return card("How to connect", [
    muted("An EMS posts what it measures, and reads what each asset is to do."),
    table(
      ["What", "How"],
      rows.map(([name, text]) => [name, h("code", { class: "copyable" }, text)]),
      "listing",
    ),
  ]);
}
