// How htmx requests behave: they wait for what is being saved, go out once, and show their refusals.
import { on } from "./dom.js";
import { errorSlot, showError } from "./notices.js";
import { allSaved, pageHeaders, sizeRefusal } from "./saving.js";

const UNREACHABLE = "Toolstep cannot be reached. What you typed is still here: try again when it is back.";
const underWay = new WeakSet();

// The second click of a double click can land on whatever the first one brought up.
on(
  "click",
  "[hx-post], [hx-post] button:not([type=button]), [aria-disabled=true]",
  (element, event) => {
    const repeats = event.detail > 1 && element.matches("button:not([data-repeats])");
    // data-server-decides: the page may be a moment behind, and the server refuses what must be refused.
    if (repeats || element.matches("[aria-disabled=true]:not([data-server-decides])")) {
      event.preventDefault();
      event.stopPropagation();
    }
  },
  { capture: true },
);

document.addEventListener("htmx:confirm", (event) => {
  const { elt: element, verb, question, issueRequest, triggeringEvent } = event.detail;
  const isCommand = verb !== "get";
  if (element.matches("[data-at-once]") || !(isCommand || triggeringEvent?.type === "click")) return;
  event.preventDefault();
  if (underWay.has(element) || (question && !confirm(question))) return;
  underWay.add(element);
  // htmx forgets which button was pressed once the focus moves on.
  const submitter = triggeringEvent?.submitter;
  allSaved()
    .then(() => {
      element.pressed = submitter;
      return issueRequest(true);
    })
    .catch((error) => error && showError(element, error.message))
    .finally(() => underWay.delete(element));
});

document.addEventListener("htmx:configRequest", (event) => {
  const { detail } = event;
  Object.assign(detail.headers, pageHeaders);
  const { pressed } = detail.elt;
  if (pressed?.name && !detail.formData.has(pressed.name)) detail.formData.set(pressed.name, pressed.value);
  const slot = detail.verb !== "get" && errorSlot(detail.elt);
  if (slot) slot.textContent = "";
  const tooLarge = sizeRefusal(detail.formData);
  if (tooLarge) {
    event.preventDefault();
    showError(detail.elt, tooLarge);
  }
});

document.addEventListener("htmx:afterRequest", ({ detail }) => {
  const { xhr, requestConfig, successful } = detail;
  const element = requestConfig.elt;
  if (xhr.getResponseHeader("X-Refused") || xhr.status >= 400) {
    const isText = xhr.getResponseHeader("Content-Type")?.startsWith("text/plain");
    showError(element, isText ? xhr.responseText : `The server answered HTTP ${xhr.status}.`);
  } else if (successful) {
    const target = element.isConnected ? element : document;
    target.dispatchEvent(new CustomEvent("toolstep:done", { bubbles: true, detail }));
  }
});

document.addEventListener("htmx:sendError", (event) => showError(event.detail.elt, UNREACHABLE));

on("keydown", "form textarea", (area, event) => {
  if (event.key === "Enter" && (event.ctrlKey || event.metaKey) && !event.shiftKey) {
    event.preventDefault();
    area.form.requestSubmit();
  }
});
