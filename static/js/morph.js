// Brings an element up to date in place, so that focus, selection, scroll position and typed text stay.
//
// An element can protect itself with an attribute:
//   data-keep  Its contents are never touched.
//   data-own   Its value belongs to the user, and is never replaced by the server's.
import { isNewerThanEvent } from "./saving.js";
import { showNewTimes } from "./times.js";

// An update that comes while a field is being saved may hold a later edit from elsewhere, so it is tried again.
const postponed = new WeakMap();
document.addEventListener("toolstep:saved", ({ detail: field }) => postponed.get(field)?.());

// Idiomorph moves nodes with moveBefore where there is one. If that moves a datalist, Chromium crashes later.
const { moveBefore } = Element.prototype;
if (moveBefore) {
  Element.prototype.moveBefore = function (node, next) {
    const hasDatalist = node instanceof Element && node.matches("datalist, :has(datalist)");
    return hasDatalist ? this.insertBefore(node, next) : moveBefore.call(this, node, next);
  };
}

/** Whether a field's value on the page wins over `next`, which the server rendered at this event. */
function keepsValue(field, next, eventNumber) {
  const hasFocus = field === document.activeElement && document.hasFocus();
  const isTyping = hasFocus && !field.matches("select, [type=checkbox]");
  // A cursor protects the way that saved text is spelled, but does not hold off someone else's edit.
  const isChangedElsewhere = field.dataset.digest !== next.dataset.digest;
  return field.hasAttribute("data-own") || (isTyping && !isChangedElsewhere) || isNewerThanEvent(field, eventNumber);
}

/** Gives `next` the digest of the value that stays, and remembers the update for when the field is saved. */
function carryDigestOver(old, next, eventNumber) {
  if (!old.hasAttribute("data-own")) {
    const update = next.cloneNode(true);
    postponed.set(old, () => old.isConnected && morph(old, update.cloneNode(true), eventNumber));
  }
  next.dataset.digest = old.dataset.digest;
}

/** Idiomorph would overwrite the value of a textarea or a select, so the new node is given the old value. */
function carryValueOver(old, next) {
  if (old.matches("textarea")) {
    next.value = old.value;
    next.textContent = old.value;
    return;
  }
  for (const option of next.options) {
    const isChosen = option.value === old.value;
    option.defaultSelected = isChosen;
    option.selected = isChosen;
  }
}

export function morph(element, fresh, eventNumber = Infinity) {
  const parent = element.parentNode;
  const keptFields = new Set();
  // A callback returns false to leave the node or the attribute as it is.
  Idiomorph.morph(element, fresh, {
    callbacks: {
      beforeNodeMorphed(old, next) {
        if (old.nodeType !== Node.ELEMENT_NODE) return true;
        if (old.id === next.id && old.matches("[data-keep], [data-errors]")) return false;
        if (old.matches("time") && old.dateTime === next.dateTime) return false;
        postponed.delete(old);
        if (old.matches("input, textarea, select, [data-digest]") && keepsValue(old, next, eventNumber)) {
          keptFields.add(old);
          if (old.dataset.digest) carryDigestOver(old, next, eventNumber);
          if (old.matches("textarea, select")) carryValueOver(old, next);
        }
        if (!old.isEqualNode(next)) return true;
        // Equal markup can be skipped, except that a field's current value is not part of the markup.
        return "value" in old || old.querySelector("input, select, textarea") !== null;
      },
      beforeAttributeUpdated(name, node) {
        if (name === "open" && node.matches("details")) return false;
        if (name === "tabindex" && node === document.activeElement) return false;
        const isInputValue = ["value", "checked"].includes(name) && node.matches("input");
        return !(isInputValue && keptFields.has(node));
      },
    },
  });
  const morphed = fresh.id ? document.getElementById(fresh.id) : null;
  activate(morphed ?? parent);
}

function activate(element) {
  htmx.process(element);
  showNewTimes(element);
}

/**
 * Each top-level element replaces the page's element of its id.
 * If the page has none, the element is appended to the list that its data-into names, provided that its
 * data-order is higher than that of the list's last element.
 */
export function applyFragments(html, eventNumber) {
  const template = document.createElement("template");
  template.innerHTML = html;
  for (const fresh of [...template.content.children]) {
    const current = document.getElementById(fresh.id);
    const list = document.getElementById(fresh.dataset.into);
    if (current) {
      morph(current, fresh, eventNumber);
    } else if (list && Number(fresh.dataset.order) > Number(list.lastElementChild?.dataset.order ?? 0)) {
      activate(list.appendChild(fresh));
    }
  }
}
