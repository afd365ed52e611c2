// The rows of the table of cases: the blank one at the end, the counts, and keeping up with the server.
import { emit } from "../dom.js";
import { applyFragments, morph } from "../morph.js";
import { isNewerThanEvent } from "../saving.js";

const POLL_MS = 1500;

export const section = document.getElementById("cases");
export const list = document.getElementById("cases-rows");
const blankTemplate = document.getElementById("blank-case");
export const canWrite = blankTemplate !== null;

export const rowOf = (element) => element.closest(".case");
export const cellsOf = (row) => [...row.querySelectorAll("textarea, input")];
export const isBlank = (row) => cellsOf(row).every((cell) => cell.value === "");
export const savedRows = () => [...list.querySelectorAll(".case:not([data-order=''])")];
export const countCases = (count) => `${count.toLocaleString("en")} case${count === 1 ? "" : "s"}`;

/** The key is made up here, so that a new row can be typed in before the server has heard of it. */
export function keepBlankRowAtEnd() {
  const last = list.lastElementChild;
  if (!canWrite || (last && !last.dataset.order && isBlank(last))) return;
  const key = [...crypto.getRandomValues(new Uint32Array(2))].map((part) => part.toString(36)).join("");
  list.insertAdjacentHTML("beforeend", blankTemplate.innerHTML.replaceAll("NEW", key));
}

function showCounts() {
  const count = savedRows().length;
  const faulty = list.querySelectorAll(".case-problem:first-child").length;
  document.getElementById("cases-count").textContent = count ? count.toLocaleString("en") : "";
  const nextProblem = document.getElementById("next-problem");
  nextProblem.textContent = `${countCases(faulty)} to correct`;
  nextProblem.hidden = faulty === 0;
  for (const button of section.querySelectorAll("[data-needs-cases]")) button.hidden = count === 0;
  if (canWrite) document.getElementById("accept-all").hidden = !list.querySelector(".case-draft");
  else document.getElementById("no-cases").hidden = count > 0;
}

/** Saved rows stand in the server's order, before those that are still being typed. */
function insert(fresh) {
  const comesLater = (row) => !row.dataset.order || Number(row.dataset.order) > Number(fresh.dataset.order);
  let next = null;
  for (let row = list.lastElementChild; row && comesLater(row); row = row.previousElementSibling) next = row;
  list.insertBefore(fresh, next);
}

function remove(row) {
  if (row.contains(document.activeElement)) {
    const neighbour = row.nextElementSibling ?? row.previousElementSibling;
    if (neighbour) cellsOf(neighbour)[0].focus();
  }
  row.remove();
}

function applyChanges({ event, tools, toolsHtml, rowsHtml, deleted }) {
  const rendered = document.createElement("template");
  rendered.innerHTML = rowsHtml;
  const freshRows = [...rendered.content.children];
  for (const fresh of freshRows) {
    const current = document.getElementById(fresh.id);
    if (!current) insert(fresh);
    else if (current.dataset.mark !== fresh.dataset.mark) morph(current, fresh, event);
  }
  for (const key of deleted) {
    const row = document.getElementById(`case-${key}`);
    // A row that is being typed in stays, since its next save brings it back.
    if (row && !cellsOf(row).some((cell) => isNewerThanEvent(cell, event))) remove(row);
  }
  applyFragments(toolsHtml);
  Object.assign(section.dataset, { event, tools });
  keepBlankRowAtEnd();
  showCounts();
  if (freshRows.length || deleted.length || toolsHtml) emit("cases-changed");
}

async function fetchChanges() {
  const { url, event, tools } = section.dataset;
  const query = new URLSearchParams({ event, tools });
  const response = await fetch(`${url}?${query}`, { headers: { "HX-Request": "true" } });
  if (response.status === 200 && !response.headers.has("X-Refused")) applyChanges(await response.json());
}

let refreshing = Promise.resolve();
let isRefreshQueued = false;

/** Brings the table up to date. After a failure, the next poll does. */
export function refresh() {
  if (isRefreshQueued) return refreshing;
  isRefreshQueued = true;
  refreshing = refreshing.then(() => {
    isRefreshQueued = false;
    return fetchChanges().catch(() => {});
  });
  return refreshing;
}

async function poll() {
  if (!document.hidden) await refresh();
  setTimeout(poll, POLL_MS);
}

list.addEventListener("input", keepBlankRowAtEnd);
for (const type of ["toolstep:saved", "toolstep:done"]) document.addEventListener(type, refresh);
keepBlankRowAtEnd();
showCounts();
setTimeout(poll, POLL_MS);
