// Times in the reader's own zone.
import { whenRendered } from "./dom.js";

const clock = new Intl.DateTimeFormat("en-GB", { hour: "2-digit", minute: "2-digit", second: "2-digit", fractionalSecondDigits: 3 });
const date = new Intl.DateTimeFormat(undefined, { dateStyle: "medium", timeStyle: "short" });

function ago(moment) {
  const minutes = Math.floor((Date.now() - moment) / 60000);
  if (minutes < 0 || minutes >= 7 * 24 * 60) return date.format(moment);
  if (minutes < 60) return minutes ? `${minutes} min ago` : "just now";
  return minutes < 24 * 60 ? `${Math.floor(minutes / 60)} h ago` : `${Math.floor(minutes / (24 * 60))} d ago`;
}

const styles = { ago, clock: clock.format, date: date.format };

function show(time) {
  const moment = new Date(time.dateTime);
  const text = styles[time.dataset.style](moment);
  if (time.textContent !== text) time.textContent = text;
  time.title = date.format(moment);
}

export function showNewTimes(root = document) {
  root.querySelectorAll("time[data-style]:not([title])").forEach(show);
}

whenRendered(showNewTimes);
setInterval(() => document.querySelectorAll("time[data-style=ago]").forEach(show), 30000);
