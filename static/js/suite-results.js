// The results on the Suite page. The page's address says what they show, and they are kept up to date by polling.
// A link with data-show changes that address and redraws the results, without loading the page again.
import { emit, on } from "./dom.js";
import { morph } from "./morph.js";
import { notify } from "./notices.js";
import { allSaved } from "./saving.js";

const RUNNING_POLL_MS = 500;
const IDLE_POLL_MS = 3000;
// The wait is at least this many times what the last answer took, so that a large trial is not slowed by its page.
const WAIT_FACTOR = 4;

const results = () => document.getElementById("suite-results");
let queue = Promise.resolve();

/** Redraws the results, unless the server finds them at `mark` still. Resolves to whether it answered. */
async function redraw(mark) {
  const query = new URLSearchParams(location.search);
  query.set("mark", mark);
  try {
    const response = await fetch(`${results().dataset.url}?${query}`, { headers: { "HX-Request": "true" } });
    if (!response.ok || response.headers.has("X-Refused")) return false;
    const html = await response.text();
    if (html) {
      const rendered = document.createElement("template");
      rendered.innerHTML = html;
      const fresh = rendered.content.firstElementChild;
      morph(results(), fresh, Number(fresh.dataset.event));
      emit("rendered");
    }
    return true;
  } catch {
    return false;
  }
}

/** Requests go one at a time, so that an older answer never replaces a newer one. */
function refresh({ onlyIfChanged = false } = {}) {
  queue = queue.then(() => redraw(onlyIfChanged ? results().dataset.mark : ""));
  return queue;
}

async function poll() {
  const started = performance.now();
  if (!document.hidden) await refresh({ onlyIfChanged: true });
  const usualWait = "running" in results().dataset ? RUNNING_POLL_MS : IDLE_POLL_MS;
  setTimeout(poll, Math.max(usualWait, WAIT_FACTOR * (performance.now() - started)));
}

on("click", "a[data-show]", async (link, event) => {
  if (event.ctrlKey || event.metaKey || event.shiftKey) return;
  event.preventDefault();
  try {
    await allSaved(); // A description that is being saved may be about to leave the page.
  } catch (error) {
    return notify(error.message, { isError: true });
  }
  history.replaceState(null, "", `?${new URLSearchParams(Object.fromEntries(new URLSearchParams(link.search)))}`);
  results().ariaBusy = "true";
  if (!(await refresh())) return location.reload();
  if ("thenEdit" in link.dataset) results().querySelector("textarea")?.focus();
});

on("keydown", "#suite-descriptions textarea", (_, event) => {
  if (event.key === "Enter" && (event.ctrlKey || event.metaKey)) document.querySelector("#suite-again button")?.click();
});

// Typing a description changes the tools, so the note that the results are older than them should come at once.
document.addEventListener("toolstep:saved", ({ detail: field }) => {
  if (results().contains(field) && !results().querySelector("#suite-stale:not(:empty)")) refresh();
});

/** Shows the run that has just started. Of the address, only the parameters that are named stay. */
async function showLatest(keptNames) {
  const kept = [...new URLSearchParams(location.search)].filter(([name]) => keptNames.includes(name));
  history.replaceState(null, "", `?${new URLSearchParams(kept)}`);
  if (!(await refresh())) return location.reload();
  results().querySelector("h2").focus({ preventScroll: true });
  results().scrollIntoView();
}

document.addEventListener("toolstep:suite-progress", () => showLatest(["branch"]));
on("toolstep:done", "#suite-again", () => showLatest(["branch", "variant"]));

setTimeout(poll, RUNNING_POLL_MS);
