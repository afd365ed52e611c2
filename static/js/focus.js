// When the control that a keyboard user is on goes away, the focus stays in the place where it was.
import { whenRendered } from "./dom.js";

let trail = []; // The focused element, then its ancestors.

document.addEventListener("focusin", (event) => {
  trail = event.target.matches(":focus-visible") ? event.composedPath().filter((node) => node instanceof HTMLElement) : [];
});
document.addEventListener("pointerdown", () => (trail = []));

function recover() {
  const [lost, ...around] = trail;
  if (!lost || lost.isConnected || document.activeElement !== document.body) return;
  const place = around.find((element) => element.isConnected && element.offsetHeight);
  if (!place || place === document.body) return;
  if (!place.hasAttribute("tabindex")) {
    place.tabIndex = -1;
    place.addEventListener("blur", () => place.removeAttribute("tabindex"), { once: true });
  }
  place.focus({ preventScroll: true });
}

// After the other listeners, any of which may know a better place.
whenRendered(() => queueMicrotask(recover));

// A dialog gives the focus back to its opener, which its own command may have removed.
const dialog = document.getElementById("dialog");
let trailOfOpener = [];
document.addEventListener("htmx:beforeSwap", ({ detail }) => {
  if (detail.target === dialog && !dialog.open) trailOfOpener = trail;
});
dialog.addEventListener("close", () => {
  if (dialog.open) return;
  trail = trailOfOpener;
  setTimeout(recover);
});
