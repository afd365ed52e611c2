// The Suite page's run form. It keeps the forecast up to date, and starts a run, which the results then show.
import { emit, on } from "./dom.js";
import { morph } from "./morph.js";
import { showError } from "./notices.js";
import { allSaved, post } from "./saving.js";

const TYPING_PAUSE_MS = 300;
// The action of a post that only asks what the form would send.
const FORECAST = "";

const form = document.getElementById("suite-form");
let ticket = form.dataset.ticket;
let queue = Promise.resolve();
let forecastTimer;
let isActionPending = false;

async function send(action) {
  if (action === "run") await allSaved();
  const response = await post(form.dataset.url, [...new FormData(form), ["action", action], ["ticket", ticket]]);
  const rendered = document.createElement("template");
  rendered.innerHTML = await response.text();
  const id = action === FORECAST || action === "run" ? "suite-forecast" : form.id;
  morph(document.getElementById(id), rendered.content.getElementById(id));
  form.querySelector("[data-errors]").textContent = "";
  emit("rendered");
  if (action !== "run") return;
  // The server starts one run at most for a ticket, so a form that is sent twice does no harm.
  ticket += "+";
  emit("suite-progress", { number: Number(rendered.content.getElementById(form.id).dataset.started) });
}

/** Sends the form once the earlier requests have ended. */
function enqueue(action) {
  clearTimeout(forecastTimer);
  queue = queue.then(() => send(action)).catch((error) => showError(form, error.message));
  return queue;
}

function refreshForecastSoon() {
  if (form.querySelector("fieldset").disabled) return;
  clearTimeout(forecastTimer);
  forecastTimer = setTimeout(() => enqueue(FORECAST), TYPING_PAUSE_MS);
}

form.addEventListener("submit", (event) => event.preventDefault());
form.addEventListener("input", refreshForecastSoon);
document.addEventListener("toolstep:cases-changed", refreshForecastSoon);
// A page that comes back from the browser's cache must not take its next run for the last one.
addEventListener("pageshow", () => (ticket += Date.now()));

on("click", "#suite-form [data-action]", async (button, event) => {
  const { action, thenFocus } = button.dataset;
  const isDoubleClick = event.detail > 1;
  if (isActionPending || isDoubleClick) return;
  isActionPending = true;
  await enqueue(action);
  isActionPending = false;
  const target = thenFocus && form.querySelector(thenFocus);
  if (target) (target.querySelector("select") ?? target).focus();
});
