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

on("htmx:configRequest", ".comment", (_, { detail }) => detail.formData.set("name", remembered.get("name") ?? ""));
on("input", ".comment-form [name=name]", (field) => remembered.set("name", field.value));
on("toolstep:done", ".say", close);
on("click", "[data-cancel-comment]", (button) => close(button.closest(".say")));
on("keydown", ".comment-form", (form, event) => {
  if (event.key === "Escape" && !form.elements.text.value) close(form.parentElement);
});
