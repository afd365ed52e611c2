// The editor's Live tab. It is saved on leaving a field, not at each key: half a host would clear the secrets.
import { on } from "./dom.js";
import { morph } from "./morph.js";
import { errorSlot, showError } from "./notices.js";
import { alsoWaitFor, post } from "./saving.js";

let unsaved = null; // The form's tab, while it holds something that is not stored.
let edits = 0;
let storedEdits = 0;
let queue = Promise.resolve();
let released = Promise.resolve(); // The press that saves a field must end as a click before a new row moves things.

const inTurn = (job) => (queue = queue.catch(() => {}).then(job));

function show(tab, text, failed = false) {
  const status = tab.closest("#editor")?.querySelector("#editor-status");
  status?.replaceChildren(text);
  status?.classList.toggle("fault", failed);
}

// Read at once, since by its turn the next field may be half typed.
function flush(options) {
  const [tab, seen] = [unsaved, edits];
  const fields = tab && new FormData(tab.querySelector("form"));
  return inTurn(() => tab && seen > storedEdits && store(tab, fields, seen, options));
}

async function store(tab, fields, seen, options) {
  const revision = tab.querySelector("#binding-revision");
  fields.set("revision", revision.value);
  try {
    const response = await post(tab.querySelector("form").action, fields, options);
    revision.value = response.headers.get("X-Revision");
  } catch (error) {
    show(tab, "Not saved", true);
    showError(tab, error.message);
    if (!tab.isConnected) unsaved = null;
    throw error;
  }
  storedEdits = seen;
  errorSlot(tab).textContent = "";
  if (seen !== edits) return;
  unsaved = null;
  show(tab, "Saved");
  await redraw().catch(() => {});
}

async function redraw() {
  const tab = document.getElementById("binding");
  if (!tab || unsaved === tab) return;
  const response = await fetch(tab.dataset.url, { headers: { "HX-Request": "true" } });
  const fresh = new DOMParser().parseFromString(await response.text(), "text/html").getElementById(tab.id);
  await released;
  if (!fresh || !tab.isConnected || unsaved === tab) return;
  const hadFocus = tab.contains(document.activeElement);
  const values = new Map([...fresh.querySelectorAll("[type=text]")].map((field) => [field.id, field.value]));
  morph(tab, fresh);
  // Also in the focused field, so that a secret leaves the page as soon as it is stored.
  for (const field of tab.querySelectorAll("[type=text]")) {
    if (field.value !== values.get(field.id)) field.value = values.get(field.id);
  }
  if (hadFocus && !tab.contains(document.activeElement)) {
    (tab.querySelector("[data-first]") ?? tab.querySelector("button")).focus();
  }
}

const save = () => flush().catch(() => {});

function edited(form) {
  unsaved = form.closest("#binding");
  edits += 1;
  show(unsaved, "Editing…");
}

on("input", "#binding-form", (form, { target }) => {
  edited(form);
  if (target.type !== "text") save();
});
// A row is saved whole: its name alone, or its value alone, means something else.
on("focusout", "#binding-form", (form, { target, relatedTarget }) => {
  if (!target.matches("[data-bind]") && !target.closest(".binding-row")?.contains(relatedTarget)) save();
});
on("keydown", "#binding-form [type=text]", (field, { key }) => ["Enter", "Escape"].includes(key) && save(), { capture: true });
on("pointerdown", "#binding :is(button, .check)", () => {
  released = new Promise((resolve) => {
    for (const type of ["pointerup", "pointercancel"]) addEventListener(type, () => setTimeout(resolve), { once: true });
  });
});
on("submit", "#binding-form", (form, event) => event.preventDefault());
on("click", "#binding-form [data-remove-row]", (button) => {
  for (const field of button.closest(".binding-row").querySelectorAll("[type=text]")) field.value = "";
  edited(button.form);
  save();
});
on("click", "#binding-form [data-bind]", (button) => {
  const [name, value] = [...button.form.querySelectorAll("#binding-bound [type=text]")].slice(-2);
  name.value = button.value;
  value.focus();
  edited(button.form);
});
on("toolstep:done", "#binding-disconnect", () => {
  errorSlot(document.getElementById("binding")).textContent = "";
  unsaved = null;
  inTurn(redraw).catch(() => {});
});

document.addEventListener("toolstep:update", ({ detail }) => {
  if (detail.kinds.includes("tools")) inTurn(redraw).catch(() => {});
});
alsoWaitFor(flush);
addEventListener("pagehide", () => flush({ keepalive: true }).catch(() => {}));
