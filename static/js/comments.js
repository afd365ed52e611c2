// The comment form: it keeps what is typed, remembers a guest's name, and gives the focus back.
import { on, remembered } from "./dom.js";

const openers = new WeakMap();

function close(place) {
  const hadFocus = place.contains(document.activeElement);
  place.replaceChildren();
  const opener = openers.get(place);
  if (hadFocus) (opener?.isConnected ? opener : document.querySelector(`[hx-target="#${place.id}"]`))?.focus();
}

document.addEventListener("htmx:beforeRequest", (event) => {
  const { target, requestConfig } = event.detail;
  if (!target.matches(".say")) return;
  openers.set(target, requestConfig.elt);
  if (!target.firstElementChild) return;
  event.preventDefault();
  target.querySelector("textarea").focus();
});

document.addEventListener("htmx:afterSwap", ({ detail }) => {
  const name = detail.target.matches(".say") && detail.target.querySelector("[name=name]");
  if (name) name.value = remembered.get("name") ?? "";
});

// Letters typed while the form is still on its way are meant for it.
let awaited = null;
on("click", "[hx-get][hx-target^='#say-']", (opener) => {
  const place = document.querySelector(opener.getAttribute("hx-target"));
  awaited = place.firstElementChild ? null : { place, text: "" };
});
on("keydown", "body", (_, event) => {
  const isText = event.key?.length === 1 && !event.ctrlKey && !event.metaKey && !event.altKey;
  if (!awaited || !isText || event.target.matches("input, textarea, select")) return;
  event.preventDefault();
  awaited.text += event.key;
}, { capture: true });
document.addEventListener("focusin", ({ target }) => {
  if (!awaited?.place.contains(target)) awaited = null;
});
document.addEventListener("htmx:afterRequest", ({ detail }) => {
  if (!awaited || detail.target !== awaited.place) return;
  const area = awaited.place.querySelector("textarea");
  if (area) area.value = awaited.text + area.value;
  awaited = null;
});

on("htmx:configRequest", ".comment", (_, { detail }) => detail.formData.set("name", remembered.get("name") ?? ""));
on("input", ".comment-form [name=name]", (field) => remembered.set("name", field.value));
on("toolstep:done", ".say", close);
on("click", "[data-cancel-comment]", (button) => close(button.closest(".say")));
on("keydown", ".comment-form", (form, event) => {
  if (event.key === "Escape" && !form.elements.text.value) close(form.parentElement);
});
