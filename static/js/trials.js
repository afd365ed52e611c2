// The form goes to the server whole, one request at a time. A running trial is followed until it ends.
import { announce, on } from "./dom.js";
import { applyFragments, morph } from "./morph.js";
import { showError } from "./notices.js";
import { post, Refusal, showState } from "./saving.js";

const PAUSE_MS = 300;
const RETRY_MS = 2000;
const FOLLOW_MS = 500;
// While someone types, only these are redrawn.
const OUTCOMES = ["trial-saved", "forecast"];

const form = document.getElementById("trial-form");
const results = () => document.getElementById("trial-results");
let queue = Promise.resolve();
let [edits, savedEdits, trialsStarted] = [0, 0, 0];
let timer;
let isPressed = false;

function values(action) {
  const ticket = `${document.body.dataset.ticket} ${trialsStarted}`;
  return [...new FormData(form), ["action", action], ["ticket", ticket]];
}

async function send(action) {
  const sentEdits = edits;
  const answer = document.createElement("template");
  answer.innerHTML = await (await post(form.dataset.url, values(action))).text();
  const isSaved = !answer.content.querySelector("#trial-saved .fault").textContent;
  const redrawn = { "": OUTCOMES, run: [...OUTCOMES, "trial-results"] }[action] ?? [form.id];
  for (const id of redrawn) morph(document.getElementById(id), answer.content.getElementById(id));
  if (isSaved) savedEdits = sentEdits;
  if (edits === sentEdits) showState(isSaved ? "Saved" : "Not saved", !isSaved);
  form.querySelector("[data-errors]").textContent = "";
  announce("rendered");
}

function enqueue(action) {
  clearTimeout(timer);
  const sending = queue.then(() => send(action));
  queue = sending.catch((error) => {
    showError(form, error.message);
    if (edits === savedEdits) return;
    showState("Not saved", true);
    if (!(error instanceof Refusal)) timer = setTimeout(() => enqueue(""), RETRY_MS);
  });
  return sending.then(
    () => true,
    () => false,
  );
}

form.addEventListener("submit", (event) => event.preventDefault());
form.addEventListener("input", ({ target }) => {
  edits++;
  showState("Saving…");
  clearTimeout(timer);
  timer = setTimeout(() => enqueue(""), target.matches("select, [type=radio]") ? 0 : PAUSE_MS);
});

on("click", "#trial-form [data-action]", async (button, event) => {
  const { action, confirm: question, thenFocus } = button.dataset;
  if (isPressed || event.detail > 1 || (question && !confirm(question))) return;
  isPressed = true;
  const worked = await enqueue(action);
  isPressed = false;
  if (!worked) return;
  const place = thenFocus && form.querySelector(thenFocus);
  (place?.querySelector("select, input:not([type=hidden])") ?? place)?.focus();
  if (action !== "run") return;
  trialsStarted++;
  history.replaceState(null, "", `?trial=${results().dataset.number}`);
  results().scrollIntoView();
});

addEventListener("beforeunload", (event) => {
  if (edits === savedEdits) return;
  if (document.querySelector("#save-state.fault")) return event.preventDefault();
  post(form.dataset.url, values(""), { keepalive: true }).catch(() => {});
});
// A page that comes back from the browser's cache must not take its next trial for the last one.
addEventListener("pageshow", () => (document.body.dataset.ticket += Date.now()));

async function follow() {
  const url = results().dataset.follow;
  const response = url && !document.hidden && (await fetch(url, { headers: { "HX-Request": "true" } }).catch(() => null));
  const html = response?.status === 200 && (await response.text().catch(() => ""));
  if (html && url === results().dataset.follow) {
    applyFragments(html);
    announce("rendered");
  }
  setTimeout(follow, response === null || response?.status > 299 ? RETRY_MS : FOLLOW_MS);
}

follow();
