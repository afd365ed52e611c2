// What changes whole rows of the table of cases: pasting, importing, deleting, accepting, and undoing those.
import { on } from "../dom.js";
import { allSaved, post, saveSoon, uploadSizeError } from "../saving.js";
import { goTo } from "./keys.js";
import { canWrite, cellsOf, countCases, isBlank, list, refresh, rowOf, savedRows, section } from "./rows.js";

const TOOL_COLUMN = 1;
const ARGUMENTS_COLUMN = 2;

const news = document.getElementById("cases-news");
const undoSteps = []; // Each is the action that takes a change back, with the keys of its cases.
let hasTypedSince = false; // If so, Ctrl+Z belongs to the text.

const keysOf = (rows) => rows.map((row) => row.dataset.key);

function showNews(text, { isError = false, canUndo = !isError } = {}) {
  news.hidden = false;
  news.classList.toggle("error", isError);
  news.querySelector("[role=status]").textContent = text;
  document.getElementById("undo-cases").hidden = !canUndo || undoSteps.length === 0;
}

/** Posts once all typing is saved. Resolves to the response, or to null after showing why there is none. */
async function send(path, values, options, failure = "") {
  try {
    await allSaved();
    const response = await post(section.dataset.url + path, values, options);
    await refresh();
    return response;
  } catch (error) {
    showNews(failure + error.message, { isError: true });
    return null;
  }
}

const command = (action, keys) => send("command/", { action, keys: keys.join(" ") });

function offerUndo(text, action, keys) {
  undoSteps.push({ action, keys });
  hasTypedSince = false;
  showNews(text);
}

function showCase(key) {
  const row = document.getElementById(`case-${key}`);
  if (row) cellsOf(row)[0].focus();
}

async function undo() {
  const step = undoSteps.pop();
  if (!step) return;
  if (!(await command(step.action, step.keys))) return undoSteps.push(step);
  showNews(`${step.action === "restore" ? "Restored" : "Took back"} ${countCases(step.keys.length)}.`);
  showCase(step.keys[0]);
}

async function deleteRows(rows) {
  const keys = keysOf(rows);
  if (await command("delete", keys)) offerUndo(`Deleted ${countCases(keys.length)}.`, "restore", keys);
}

async function addCases(values, options) {
  const response = await send("add/", values, options, "Nothing was added. ");
  if (!response) return;
  const { keys, notes } = await response.json();
  offerUndo([`Added ${countCases(keys.length)}.`, ...notes].join(" "), "delete", keys);
  showCase(keys[0]);
}

function setText(cell, text) {
  cell.value = text;
  saveSoon(cell, 0);
}

/** A column that is pasted beside prompts goes down the rows. It never overwrites, since that could not be undone. */
function fillDown(row, column, texts) {
  const rows = [...list.children];
  const start = rows.indexOf(row);
  const cells = rows.slice(start, -1).slice(0, texts.length).map((each) => cellsOf(each)[column]);
  if (cells.length < texts.length || cells.some((cell) => cell.value !== "")) {
    return showNews(`Nothing was pasted: that needs ${countCases(texts.length)} whose cell is empty, from here down.`, { isError: true });
  }
  cells.forEach((cell, index) => setText(cell, texts[index]));
}

function paste(event) {
  const text = event.clipboardData?.getData("text/plain") ?? "";
  const lines = text.replace(/\r?\n$/, "").split(/\r?\n/);
  const row = event.target.closest?.(".case");
  if (!text.trim() || (!row && event.target.closest?.("input, textarea, dialog"))) return;
  const column = row ? cellsOf(row).indexOf(event.target) : -1;
  // Tabs that only indent lines, as in JSON or code, do not part cells.
  const hasCells = lines.some((line) => line.trim().includes("\t"));
  const isForNewRows = !row || (isBlank(row) && column !== ARGUMENTS_COLUMN);
  if (hasCells || (lines.length > 1 && isForNewRows)) {
    event.preventDefault();
    addCases({ text });
  } else if (lines.length > 1 && event.target.matches("input")) {
    event.preventDefault();
    fillDown(row, column, lines);
  } else if (row && lines.length === 1 && text !== lines[0]) {
    event.preventDefault();
    document.execCommand("insertText", false, lines[0]); // A spreadsheet ends even one cell with a line break.
  }
}

/** The same wrong name is corrected in every row that has it. */
function useSuggestedTool(button) {
  const toolCell = (row) => cellsOf(row)[TOOL_COLUMN];
  const clicked = toolCell(rowOf(button));
  const wrongName = clicked.value;
  const cells = savedRows().map(toolCell).filter((cell) => cell.value === wrongName);
  for (const cell of cells) setText(cell, button.dataset.useTool);
  if (cells.length > 1) showNews(`Changed ${wrongName} to ${clicked.value} in ${countCases(cells.length)}.`, { canUndo: false });
  goTo(clicked);
}

function importFile(input) {
  const body = new FormData();
  body.set("file", input.files[0]);
  input.value = "";
  const sizeError = uploadSizeError(body);
  if (sizeError) showNews(sizeError, { isError: true });
  else addCases({}, { body });
}

function undoByKey(event) {
  const isUndo = event.key === "z" && (event.ctrlKey || event.metaKey) && !event.shiftKey;
  if (!isUndo || hasTypedSince || undoSteps.length === 0) return;
  event.preventDefault();
  undo();
}

if (canWrite) {
  document.addEventListener("paste", paste);
  document.addEventListener("input", (event) => (hasTypedSince = event.target.type !== "file"));
  section.addEventListener("keydown", undoByKey);
  on("change", "#cases-file", importFile);
  on("click", "#undo-cases", undo);
  on("click", "#dismiss-news", () => (news.hidden = true));
  on("click", "#delete-all", () => deleteRows(savedRows()));
  on("click", "#accept-all", () => command("accept", keysOf([...list.querySelectorAll(".case-draft")].map(rowOf))));
  on("click", "[data-use-tool]", useSuggestedTool);
  on("click", "[data-case-action]", async (button, event) => {
    // The second click of a double click would land on the row that has moved up.
    if (event.detail > 1) return;
    const row = rowOf(button);
    if (button.dataset.caseAction === "delete") return deleteRows([row]);
    if (await command(button.dataset.caseAction, keysOf([row]))) showCase(row.dataset.key);
  });
}

let lastProblemIndex = -1;
on("click", "#next-problem", () => {
  const rows = [...list.querySelectorAll(".case-problem:first-child")].map(rowOf);
  lastProblemIndex = (lastProblemIndex + 1) % rows.length;
  const row = rows[lastProblemIndex];
  goTo(row.querySelector("[aria-invalid]") ?? row.querySelector("[data-case-details]"));
});
