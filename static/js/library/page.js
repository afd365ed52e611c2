// Keeps the address and the marked row in step with the tool that is open.
import { on, whenRendered } from "../dom.js";

const pane = document.getElementById("library-tool");

whenRendered(() => {
  const id = pane.querySelector("[data-tool]")?.dataset.tool;
  document.querySelector("#choices [aria-current]")?.removeAttribute("aria-current");
  document.querySelector(`#choice-${id} + a`)?.setAttribute("aria-current", "true");
});
document.querySelector("#choices [aria-current]")?.scrollIntoView({ block: "nearest" });

on("htmx:afterSwap", "#library-tool", (_, { detail }) => {
  if (detail.target !== pane) return;
  const link = detail.requestConfig.elt;
  history.replaceState(null, "", link.href);
  pane.scrollTop = 0;
  if (!link.checkVisibility()) pane.focus(); // On a phone the tool takes the list's place.
});

// htmx would also take a click that asks for a new tab.
on("click", "a.choice", (_, event) => (event.ctrlKey || event.metaKey || event.shiftKey) && event.stopPropagation(), { capture: true });
