// Draws the server's answer over the editor, around whatever is being typed.
import { announce } from "./dom.js";

export function valueOf(control) {
  if (control.type === "checkbox") return control.checked ? "on" : "";
  return control.matches("button") ? "" : control.value;
}

// An id starts with the key of its row. Renaming first lets a moved row keep its elements and the caret.
function followMoves(root, moves) {
  for (const element of root.querySelectorAll("[id]")) {
    const [key] = element.id.split("-", 1);
    if (!(key in moves)) continue;
    element.id = (moves[key] ?? `gone${key}`) + element.id.slice(key.length);
  }
}

export function focusRow(root, key, typedAhead) {
  const row = root.querySelector(`#${key}-row`);
  const target = row?.querySelector("[data-first]") ?? row?.querySelector("[type=text], select, textarea, button");
  (target ?? root.querySelector("[data-adds]"))?.focus();
  if (target?.type === "text") target.select();
  if (typedAhead) document.execCommand("insertText", false, typedAhead);
}

export function draw(root, html, job, waiting) {
  const fresh = new DOMParser().parseFromString(html, "text/html").getElementById(root.id);
  if (!root.isConnected) return Object.assign(root.dataset, fresh.dataset);

  const active = document.activeElement;
  const hadFocus = root.contains(active);
  const held = new Set([...waiting.map(({ control }) => control), ...root.querySelectorAll("[data-unsaved]")]);
  const replacesText = job.command && job.command !== "look";
  if (!replacesText && fresh.dataset.epoch === root.dataset.epoch && active.type !== "checkbox") held.add(active);

  followMoves(root, JSON.parse(fresh.dataset.moves));
  const activeId = active.id;
  Idiomorph.morph(root, fresh, {
    callbacks: {
      beforeAttributeUpdated: (name, element) =>
        !(["value", "checked", "selected", "data-unsaved"].includes(name) && held.has(element.closest("select") ?? element)),
      beforeNodeMorphed: (node) => !node.matches?.("[data-keep]"),
    },
  });
  for (const control of root.querySelectorAll("textarea, [type=text]")) {
    const isOurs = control.matches("[data-field], [data-command]");
    if (isOurs && !held.has(control) && control.value !== control.defaultValue) control.value = control.defaultValue;
  }
  htmx.process(root);
  announce("rendered");

  if (job.control?.ariaExpanded === "true") job.control.closest(".ed-note, .ed-own")?.scrollIntoView({ block: "nearest" });
  if (!hadFocus) return;
  const staysPut = /-(up|down)$/.test(job.control?.id ?? "");
  if (root.dataset.focus && !staysPut && active === job.from) focusRow(root, root.dataset.focus, job.typedAhead);
  else if (!root.contains(document.activeElement)) {
    (document.getElementById(activeId) ?? root.querySelector("[role=tabpanel]")).focus({ preventScroll: true });
  }
  if (staysPut) document.activeElement.scrollIntoView({ block: "nearest" });
}
