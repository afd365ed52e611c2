// Fields with data-autosave="URL" post their `name` and `value` there: in order, and again after a failure.
import { on } from "./dom.js";
import { notify } from "./notices.js";

const PAUSE_MS = 250;
const RETRY_MS = 2000;
const KEEPALIVE_CHARACTERS = 15000;

const meta = (name) => document.querySelector(`meta[name=${name}]`)?.content ?? "";
export const pageHeaders = { "X-CSRFToken": meta("csrf"), "X-Workspace": meta("workspace") };

const unsaved = new Set();
const others = [];
let queue = Promise.resolve();
let timer;

/** Thrown for an answer that trying again will not change. */
export class Refusal extends Error {}

/** Why these form entries cannot be sent. A browser that is still uploading may never read the server's refusal. */
export function sizeRefusal(entries) {
  const limit = Number(document.querySelector("meta[name=upload-limit]").content);
  const size = [...entries].reduce((sum, [, value]) => sum + (value.size ?? value.length), 0);
  return size > limit ? `The upload is larger than the limit of ${limit / 2 ** 20} MiB.` : "";
}

export async function post(url, values, options = {}) {
  const body = new URLSearchParams(values);
  const tooLarge = sizeRefusal(body);
  if (tooLarge) throw new Refusal(tooLarge);
  const headers = { ...pageHeaders, "HX-Request": "true" };
  const response = await fetch(url, { method: "POST", headers, body, ...options }).catch(
    () => Promise.reject(new Error("Toolstep cannot be reached, so your last changes are not saved yet.")),
  );
  if (response.ok && !response.headers.has("X-Refused")) return response;
  const isText = response.headers.get("Content-Type")?.startsWith("text/plain");
  const words = isText ? await response.text() : `The server answered HTTP ${response.status}.`;
  throw response.status >= 500 || [401, 429].includes(response.status) ? new Error(words) : new Refusal(words);
}

function valueOf(field) {
  if (field.matches("fieldset")) return [...field.querySelectorAll(":checked")].map((box) => box.value).join(" ");
  return field.type === "checkbox" ? (field.checked ? "on" : "") : field.value;
}

export function showState(text, isFault = false) {
  const state = document.getElementById("save-state");
  if (!state) return;
  state.textContent = text;
  state.classList.toggle("fault", isFault);
}

async function saveEach() {
  let refusal;
  while (unsaved.size) {
    const [field] = unsaved;
    const value = valueOf(field);
    try {
      const response = await post(field.dataset.autosave, { name: field.name, value });
      field.savedAt = Number(response.headers.get("X-Event"));
    } catch (error) {
      showState("Not saved", true);
      if (!(error instanceof Refusal)) {
        saveIn(RETRY_MS);
        throw error;
      }
      refusal = error;
    }
    if (valueOf(field) === value) unsaved.delete(field);
    if (!refusal && !unsaved.size) showState("Saved");
  }
  if (refusal) throw refusal;
}

function flush() {
  clearTimeout(timer);
  const saving = queue.then(saveEach);
  queue = saving.catch(() => {});
  return saving;
}

function saveIn(milliseconds) {
  clearTimeout(timer);
  timer = setTimeout(() => flush().catch((error) => notify(error.message, { isError: true })), milliseconds);
}

export function saveSoon(field, milliseconds = PAUSE_MS) {
  unsaved.add(field);
  showState("Saving…");
  saveIn(milliseconds);
}

/** Commands also wait for the promise that this function gives. If it rejects, they are not sent. */
export function alsoWaitFor(flushOther) {
  others.push(flushOther);
}

export async function allSaved() {
  await Promise.all([flush(), ...others.map((flushOther) => flushOther())]);
}

/** Whether the field shows something later than a page rendered at this event. */
export function isAhead(field, eventNumber) {
  const saver = field.closest("[data-autosave]");
  return saver !== null && (unsaved.has(saver) || saver.savedAt > eventNumber);
}

on("input", "[data-autosave]", (field) => {
  saveSoon(field, field.matches("select, fieldset, [type=checkbox]") ? 0 : PAUSE_MS);
});

function isEdited(field) {
  if (field.type === "checkbox") return field.checked !== field.defaultChecked;
  if (field.matches("select")) return field.querySelector("[selected]")?.selected === false;
  const unbroken = (text) => text.replace(/[\r\n]/g, "");
  return unbroken(field.value) !== unbroken(field.defaultValue);
}

// What was typed or chosen before this script had loaded.
for (const field of document.querySelectorAll("[data-autosave]:not(fieldset)")) if (isEdited(field)) saveSoon(field);

addEventListener("beforeunload", (event) => {
  const failing = document.querySelector("#save-state.fault");
  const tooLong = [...unsaved].some((field) => valueOf(field).length > KEEPALIVE_CHARACTERS);
  if (unsaved.size && (failing || tooLong)) return event.preventDefault();
  for (const field of unsaved) {
    post(field.dataset.autosave, { name: field.name, value: valueOf(field) }, { keepalive: true }).catch(() => {});
  }
});
