// The dialog of one case, whose other expectations are saved as they are typed.
import { on } from "../dom.js";
import { morph } from "../morph.js";
import { notify } from "../notices.js";
import { allSaved, alsoWaitFor, post, showState } from "../saving.js";
import { refresh, rowOf, section } from "./rows.js";

const dialog = document.getElementById("dialog");
let queue = Promise.resolve();
let saveError = "";

async function send(form, action) {
  const values = [...new FormData(form), ["action", action], ["seen", form.dataset.seen]];
  const response = await post(form.dataset.url, values);
  const rendered = document.createElement("template");
  rendered.innerHTML = await response.text();
  const fresh = rendered.content.firstElementChild;
  const error = fresh.querySelector("#cases-save-error").textContent;
  form.dataset.seen = fresh.dataset.seen;
  // While someone types, the fields are left alone.
  if (action && form.isConnected) morph(form, fresh);
  return error;
}

function showOutcome(form, error) {
  form.querySelector("#cases-save-error").textContent = error;
  saveError = error;
  showState(error ? "Not saved" : "Saved", error !== "");
  if (!form.isConnected) reportUnsaved();
  refresh();
}

function reportUnsaved() {
  if (!saveError) return;
  notify(saveError, { isError: true });
  showState("");
  saveError = "";
}

/** Sends the form once the earlier requests have ended. It is sent even if its dialog has closed by then. */
function enqueue(form, action = "") {
  showState("Saving…");
  queue = queue
    .then(() => send(form, action))
    .catch((error) => `Not saved. ${error.message}`)
    .then((error) => showOutcome(form, error));
  return queue;
}

alsoWaitFor(() => queue);
dialog.addEventListener("close", reportUnsaved);
on("submit", "#cases-expectations", (form, event) => event.preventDefault());
on("input", "#cases-expectations", (form) => enqueue(form));
on("click", "#cases-expectations [data-action]", async (button, event) => {
  if (event.detail > 1) return;
  const { form } = button;
  const { action, thenFocus } = button.dataset;
  await enqueue(form, action);
  const next = form.querySelector(thenFocus) ?? form;
  next.querySelector("select, input:not([type=hidden]), button")?.focus();
});

on("click", "[data-case-details]", async (button) => {
  await allSaved().catch(() => {}); // The page already shows that failure.
  const query = new URLSearchParams({ key: rowOf(button).dataset.key });
  htmx.ajax("GET", `${section.dataset.url}details/?${query}`, { source: button, target: dialog });
});
