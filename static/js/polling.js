// Keeps each [data-poll] filled from its address, for what belongs to no session and so has no socket.
// With data-calm, a list stays as it is while someone points at it, searches it or has opened more of it.
import { announce } from "./dom.js";
import { morph } from "./morph.js";

const EVERY_MS = 1500;
const shown = new WeakMap();

function isInUse(list) {
  if (!("calm" in list.dataset)) return false;
  const isSearched = document.querySelector("input[type=search]")?.value;
  return isSearched || list.matches(":hover, :focus-within") || list.children.length > Number(list.dataset.calm);
}

async function refresh(element) {
  if (isInUse(element)) return;
  const response = await fetch(element.dataset.poll, { headers: { "HX-Request": "true" } });
  const html = await response.text();
  if (response.status !== 200 || html === shown.get(element) || isInUse(element)) return;
  shown.set(element, html);
  // The mark that shields it from the socket's updates must not shield it from this one.
  const isKept = element.hasAttribute("data-keep");
  element.removeAttribute("data-keep");
  const fresh = element.cloneNode();
  fresh.innerHTML = html;
  morph(element, fresh);
  element.toggleAttribute("data-keep", isKept);
  announce("rendered");
}

const refreshAll = () => Promise.allSettled([...document.querySelectorAll("[data-poll]")].map(refresh));

async function keepUp() {
  if (!document.hidden) await refreshAll();
  setTimeout(keepUp, EVERY_MS);
}

document.addEventListener("toolstep:done", ({ detail }) => detail.requestConfig.verb === "get" || refreshAll());
keepUp();
