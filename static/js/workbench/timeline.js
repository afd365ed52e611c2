// The timeline loads when it is looked at, and keeps up only while it stays in view.
const pane = document.getElementById("timeline");
const BETWEEN_LOADS_MS = 400;
let isShown = false;
let isStale = true;
let isLoading = false;

async function load() {
  if (!isShown || !isStale || isLoading) return;
  isStale = false;
  isLoading = true;
  const values = { skip: document.getElementById("timeline-skip")?.value ?? 0 };
  await htmx.ajax("GET", pane.dataset.url, { source: pane, target: pane, values }).catch(() => {});
  setTimeout(() => {
    isLoading = false;
    load();
  }, BETWEEN_LOADS_MS);
}

if (pane) {
  new IntersectionObserver((entries) => {
    isShown = entries.at(-1).isIntersecting;
    load();
  }).observe(pane);
  document.addEventListener("toolstep:update", ({ detail }) => {
    isStale ||= detail.kinds?.some((kind) => ["exchange", "sub-agents", "tool-runs"].includes(kind));
    load();
  });
}
