// Moves through the table of cases as in a spreadsheet.
// A cell that the keys lead to is selected whole: typing replaces its text, and the arrows go on to the next.
import { cellsOf, list, rowOf } from "./rows.js";

// The column in which a run of Tabs began. Enter goes back to it, so that row after row can be typed.
let homeColumn = null;

const stopsOf = (row) => [...row.querySelectorAll("textarea, input, button")].filter((stop) => stop.checkVisibility());
const isText = (stop) => stop.matches("textarea, input");
const isSelectedWhole = (cell) => cell.selectionStart === 0 && cell.selectionEnd === cell.value.length;
const isAtStart = (stop) => !isText(stop) || isSelectedWhole(stop) || stop.selectionEnd === 0;
const isAtEnd = (stop) => !isText(stop) || isSelectedWhole(stop) || stop.selectionStart === stop.value.length;

function hasOneLine(stop) {
  const { lineHeight, paddingTop, paddingBottom } = getComputedStyle(stop);
  const textHeight = stop.scrollHeight - parseFloat(paddingTop) - parseFloat(paddingBottom);
  return !stop.matches("textarea") || textHeight < 2 * parseFloat(lineHeight) - 1;
}

export function goTo(stop) {
  stop?.focus();
  stop?.select?.();
}

function goToRow(row, column) {
  if (row) goTo(stopsOf(row)[column] ?? cellsOf(row)[0]);
}

function breakLine(cell) {
  cell.setRangeText("\n", cell.selectionStart, cell.selectionEnd, "end");
  cell.dispatchEvent(new Event("input", { bubbles: true }));
}

/** Returns what the key does, or nothing if that is left to the browser. */
function moveFor({ key, target: stop, shiftKey, altKey }) {
  const row = rowOf(stop);
  const stops = stopsOf(row);
  const column = stops.indexOf(stop);
  if (key === "Enter" && isText(stop)) {
    if (shiftKey || altKey) return stop.matches("textarea") && !stop.readOnly && (() => breakLine(stop));
    return () => goToRow(row.nextElementSibling, homeColumn ?? column);
  }
  if (shiftKey || altKey) return null;
  switch (key) {
    case "ArrowUp":
      return (hasOneLine(stop) || isAtStart(stop)) && (() => goToRow(row.previousElementSibling, column));
    case "ArrowDown":
      return (hasOneLine(stop) || isAtEnd(stop)) && (() => goToRow(row.nextElementSibling, column));
    case "ArrowLeft":
      return isAtStart(stop) && (() => goTo(stops[column - 1]));
    case "ArrowRight":
      return isAtEnd(stop) && (() => goTo(stops[column + 1]));
    case "F2":
      return isText(stop) && (() => stop.setSelectionRange(stop.value.length, stop.value.length));
    case "Escape":
      return () => document.getElementById("cases-title").focus({ preventScroll: true });
  }
}

/** Tab passes over a row's buttons, which the right arrow reaches. At either end it leaves the table. */
function tab(event) {
  const row = rowOf(event.target);
  const cells = cellsOf(row);
  const column = cells.indexOf(event.target);
  if (column < 0) return;
  homeColumn ??= column;
  const neighbour = event.shiftKey ? row.previousElementSibling : row.nextElementSibling;
  const inNeighbour = neighbour && cellsOf(neighbour).at(event.shiftKey ? -1 : 0);
  const next = cells[column + (event.shiftKey ? -1 : 1)] ?? inNeighbour;
  if (!next) return;
  event.preventDefault();
  goTo(next);
}

list.addEventListener("keydown", (event) => {
  if (event.isComposing || event.ctrlKey || event.metaKey) return;
  if (event.key === "Tab") return tab(event);
  const move = moveFor(event);
  if (!move) return;
  event.preventDefault();
  const before = document.activeElement;
  move();
  if (document.activeElement !== before) homeColumn = null;
});
list.addEventListener("pointerdown", () => (homeColumn = null));
// In a tall row, a field does not fill its cell.
list.addEventListener("click", ({ target }) => {
  if (target.matches("[role=cell]")) target.querySelector("textarea, input")?.focus();
});
