import { make } from "./dom.js";

const shelf = document.getElementById("toasts");

export function notify(text, { isError = false } = {}) {
  if ([...shelf.children].some((toast) => toast.textContent === text)) return;
  const toast = shelf.appendChild(make("p", isError ? "toast error" : "toast", text));
  // Shown anew, so that it lies above a dialog that has opened since.
  shelf.togglePopover(false);
  shelf.togglePopover(true);
  toast.addEventListener("click", () => getSelection().isCollapsed && toast.remove());
  setTimeout(() => toast.remove(), isError ? 10000 : 3500);
}

/** The place for errors in the element's form, if it has one. */
export function errorSlot(element) {
  return element.closest("form, [data-error-scope]")?.querySelector("[data-errors]");
}

export function showError(element, text) {
  const slot = element.isConnected && errorSlot(element);
  if (slot) slot.textContent = text;
  else notify(text, { isError: true });
}

document.addEventListener("toolstep:notice", (event) => notify(event.detail.value));
