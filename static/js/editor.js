// The tool editor: turns typing, clicks and keys into jobs for its queue.
import { whenRendered } from "./dom.js";
import { Editor } from "./editor-queue.js";
import { focusRow } from "./editor-morph.js";
import { alsoWaitFor } from "./saving.js";

const editors = new Map(); // By root element. A closed one stays until its last edit is stored.
const ROW_KEYS = { ArrowUp: "up", ArrowDown: "down", "Shift+ArrowDown": "duplicate", "Shift+Backspace": "remove" };

function editorOf(element) {
  const root = element?.closest?.("#editor:not([data-read-only])");
  if (root && !editors.has(root)) {
    for (const [old, editor] of editors) if (!old.isConnected && !editor.busy) editors.delete(old);
    editors.set(root, new Editor(root));
  }
  return editors.get(root);
}

function on(type, handle) {
  document.addEventListener(type, (event) => {
    const editor = editorOf(event.target);
    if (editor) handle(editor, event.target, event);
  });
}

on("input", (editor, control) => {
  if (!control.matches("[data-field], [data-command]")) return;
  editor.add({ control }, { typed: control.matches("textarea, [type=text]") });
});

on("focusout", (editor) => editor.next());

on("click", (editor, target) => {
  const button = target.closest("button");
  if (button?.matches("[data-field]")) editor.add({ control: button });
  else if (button?.dataset.command === "toggle") editor.add({ control: button });
  else if (button?.dataset.command) editor.add({ command: button.dataset.command, value: button.value });
  else if (button?.dataset.offset) goToFault(Number(button.dataset.offset));
});

function goToFault(codePoints) {
  const area = document.getElementById("editor-json");
  const offset = [...area.value].slice(0, codePoints).join("").length;
  area.setSelectionRange(offset, offset);
  area.focus();
  area.setSelectionRange(offset, offset + 1);
}

on("keydown", (editor, target, event) => {
  if (event.isComposing) return;
  const handled = historyKey(editor, target, event) || rowKey(editor, target, event) || typeAhead(editor, event);
  if (handled || (event.key === "Enter" && target.matches("[data-one-line]"))) event.preventDefault();
});

function historyKey(editor, target, event) {
  if (!(event.ctrlKey || event.metaKey) || event.altKey) return false;
  if (target.matches("textarea, [type=text]") && !target.matches("[data-field]")) return false;
  const command = { z: event.shiftKey ? "redo" : "undo", y: "redo", s: "save" }[event.key.toLowerCase()];
  if (command) editor.add({ command, value: "" });
  return Boolean(command);
}

// The nearest row around the target that has this button.
function buttonFor(target, action) {
  for (let row = target.closest("[data-row]"); row; row = row.parentElement.closest("[data-row]")) {
    const button = document.getElementById(row.id.replace(/row$/, action));
    if (button) return button;
  }
  return null;
}

function rowKey(editor, target, event) {
  if (!event.altKey || event.ctrlKey || event.metaKey) return false;
  const action = event.key === "Enter" ? "add" : ROW_KEYS[(event.shiftKey ? "Shift+" : "") + event.key];
  const control = action && (buttonFor(target, action) ?? (action === "add" && editor.root.querySelector("[data-adds]")));
  if (control) editor.add({ control });
  return Boolean(control);
}

// Letters typed while a new row is still on its way are meant for that row.
function typeAhead(editor, event) {
  const adds = ({ control }) => /-(add[a-z-]*|duplicate)$/.test(control?.id ?? "");
  const isText = event.key.length === 1 && !event.ctrlKey && !event.metaKey && !event.altKey;
  const job = [editor.sending ?? {}, ...editor.jobs].findLast(adds);
  if (!isText || job?.from !== event.target) return false;
  job.typedAhead = (job.typedAhead ?? "") + event.key;
  return true;
}

// Or the library would go on listing it as the blank that it began as.
document.addEventListener("toolstep:panel-closing", () => {
  editorOf(document.querySelector("#editor[data-is-new]"))?.add({ command: "save", value: "" });
});

alsoWaitFor(() => Promise.all([...editors.values()].map((editor) => editor.flush())));

document.addEventListener("htmx:afterSwap", ({ detail }) => {
  const root = detail.target.id === "panel" && detail.target.querySelector("#editor");
  if (!root) return;
  if (root.dataset.focus) focusRow(root, root.dataset.focus);
  else root.querySelector("[role=tab][aria-selected=true]").focus();
});

whenRendered(() => {
  const root = document.getElementById("editor");
  const listed = document.getElementById(`tool-${root?.dataset.use}`);
  for (const other of document.querySelectorAll("#tool-list [aria-current]")) other.ariaCurrent = null;
  if (!listed) return root?.wasListed && root.remove();
  listed.ariaCurrent = root.wasListed = true;
  editorOf(root)?.catchUp();
});

addEventListener("beforeunload", (event) => {
  const stranded = [...editors.values()].some((editor) => !editor.sendLast());
  if (stranded || document.querySelector("#editor :is([data-unsaved], .ed-conflict)")) event.preventDefault();
});
