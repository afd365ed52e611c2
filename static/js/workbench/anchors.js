// An anchor is reached wherever it is: in a closed pane, in a fold, or in a stretch that is not loaded yet.
import { on } from "../dom.js";
import { selectTab } from "../widgets.js";
import { showColumnOf } from "./columns.js";

async function load(id) {
  for (const gap of document.querySelectorAll("#turns [data-gap]")) {
    const url = `${gap.getAttribute("hx-get")}&anchor=${encodeURIComponent(id)}`;
    await htmx.ajax("GET", url, { source: gap, target: gap, swap: "outerHTML" });
    if (document.getElementById(id)) return;
  }
}

async function reach(hash) {
  const id = hash.slice(1);
  if (!id) return;
  if (!document.getElementById(id)) await load(id);
  const target = document.getElementById(id);
  if (!target) return;
  showColumnOf(target);
  const panel = target.closest("[role=tabpanel]");
  if (panel) selectTab(document.getElementById(panel.getAttribute("aria-labelledby")));
  const fold = target.closest("details") ?? target.querySelector(":scope > details");
  if (fold) fold.open = true;
  const scroller = target.closest("[data-follows]");
  if (scroller) scroller.follows = false;
  target.scrollIntoView({ block: target.offsetHeight > innerHeight / 2 ? "start" : "center" });
  const ring = getComputedStyle(document.body).getPropertyValue("--accent");
  target.animate([{ outline: `2px solid ${ring}`, offset: 0.6 }, { outline: "2px solid transparent" }], 2500);
}

addEventListener("hashchange", () => reach(location.hash));
on("click", "a[href^='#']", (link) => link.hash === location.hash && reach(link.hash));
if (document.readyState === "complete") reach(location.hash);
else addEventListener("DOMContentLoaded", () => reach(location.hash));
