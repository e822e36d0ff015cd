// Starts the page, and shows the screen that the address names.
import { h } from "./base/dom.js";
import { heading, problem } from "./base/widgets.js";
import { compareScreen } from "./screens/compare.js";
import { editorScreen } from "./screens/editor.js";
import { jobScreen } from "./screens/job.js";
import { jobsScreen } from "./screens/jobs.js";
import { schedulesScreen } from "./screens/schedules.js";
import { siteScreen } from "./screens/site.js";
import { newSiteScreen } from "./screens/site_editor.js";
import { sitesScreen } from "./screens/sites.js";

// A screen takes {id, part, query, signal} and gives its elements. The signal says when it has been left.
const SCREENS = [
  [/^\/new$/, "new", editorScreen],
  [/^\/jobs$/, "jobs", jobsScreen],
  [/^\/jobs\/([\w-]+)$/, "jobs", jobScreen],
  [/^\/compare$/, "jobs", compareScreen],
  [/^\/?(?:sites)?$/, "sites", sitesScreen],
  [/^\/sites\/new$/, "sites", newSiteScreen],
  [/^\/sites\/([\w-]+)(?:\/(equipment|data|schedules|jobs))?$/, "sites", siteScreen],
  [/^\/schedules$/, "schedules", schedulesScreen],
  [/^/, null, () => heading("There is no such page", h("a", { href: "#/sites" }, "See the sites"))],
];

const main = document.querySelector("main");
let visit;

async function show() {
  const first = !visit;
  visit?.abort();
  const { signal } = (visit = new AbortController());
  const [path, search] = location.hash.slice(1).split("?");
  const [pattern, section, screen] = SCREENS.find(([each]) => each.test(path));
  for (const link of document.querySelectorAll(".top nav a")) {
    link.ariaCurrent = link.hash === `#/${section}` ? "page" : null;
  }
  main.ariaBusy = "true";
  let content;
  try {
    const [, id, part] = pattern.exec(path);
    content = await screen({ id, part, query: new URLSearchParams(search), signal });
  } catch (error) {
    content = [heading("This cannot be shown"), problem(error)];
  }
  if (signal.aborted) return;
  main.replaceChildren(h("div", { class: "stack" }, content));
  main.ariaBusy = "false";
  document.title = `${main.querySelector("h1").textContent} · Gridfront`;
  if (!first) main.focus({ preventScroll: true });
  scrollTo(0, 0);
}

// An element of the class "draft" knows whether it holds changes that leaving would lose.
const isUnsaved = () => main.querySelector(".draft")?.isUnsaved();

addEventListener("hashchange", ({ oldURL }) => {
  if (!isUnsaved() || confirm("Leave without saving your changes?")) show();
  else history.pushState(null, "", oldURL);
});
addEventListener("beforeunload", (event) => isUnsaved() && event.preventDefault());
show();
