// The Share and Export dialogs.
import { on } from "./dom.js";
import { copy } from "./widgets.js";

document.addEventListener("htmx:afterSwap", ({ detail }) => {
  if (detail.target.id === "markdown") copy(document.getElementById("markdown-text").value);
});
on("focusin", ".links input", (field) => field.select());
