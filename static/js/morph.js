// Brings an element up to date in place, so that focus, selection, scroll and typed text stay.
// data-keep: its inside is never touched. data-own: its value is the user's alone.
import { isAhead } from "./saving.js";
import { showNewTimes } from "./times.js";

export function morph(element, fresh, eventNumber = Infinity) {
  const isUsers = (field) => {
    const isTyping = field === document.activeElement && document.hasFocus() && !field.matches("select, [type=checkbox]");
    return field.hasAttribute("data-own") || isTyping || isAhead(field, eventNumber);
  };
  const parent = element.parentNode;
  Idiomorph.morph(element, fresh, {
    callbacks: {
      beforeNodeMorphed(old, next) {
        if (old.nodeType !== Node.ELEMENT_NODE) return true;
        if (old.id === next.id && old.matches("[data-keep], [data-errors]")) return false;
        if (old.matches("time") && old.dateTime === next.dateTime) return false;
        if (old.matches("textarea") && isUsers(old)) next.textContent = next.value = old.value;
        if (old.matches("select") && isUsers(old)) {
          for (const option of next.options) option.selected = option.defaultSelected = option.value === old.value;
        }
        return !old.isEqualNode(next) || old.querySelector("input, select, textarea") !== null || "value" in old;
      },
      beforeAttributeUpdated(name, node) {
        if (name === "open" && node.matches("details")) return false;
        if (name === "tabindex" && node === document.activeElement) return false;
        return !(["value", "checked"].includes(name) && node.matches("input") && isUsers(node));
      },
    },
  });
  activate((fresh.id && document.getElementById(fresh.id)) || parent);
}

function activate(element) {
  htmx.process(element);
  showNewTimes(element);
}

/**
 * Each top-level element replaces the page's element of its id.
 * One with data-into and data-order that the page lacks goes to the end of that list, if it is later than all there.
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
