// The reply that is arriving. Its chunks are numbered, so a repeat is ignored and a place that appears late is filled in.
import { make, whenRendered } from "../dom.js";

const MAX_RAW_CHUNKS = 1000;
let stream = { exchange: 0, chunks: [] };

function block(kind) {
  if (kind === "text") return make("p", "plain");
  if (kind === "reasoning") {
    const folded = make("details", "folded");
    folded.append(make("summary", "", "Reasoning…"), make("p", "plain"));
    return folded;
  }
  const call = make("pre", "call");
  call.append(make("b"), "(", make("span"), ")");
  const card = make("div", "step");
  card.appendChild(make("div", "step-head")).append(call);
  return card;
}

function extend(element, text) {
  if (element.firstChild) element.firstChild.appendData(text);
  else if (text) element.append(text);
}

function showDeltas(place, chunk) {
  place.blocks ??= [];
  for (const [kind, slot, text, name] of chunk.deltas) {
    const shown = (place.blocks[slot] ??= place.appendChild(block(kind)));
    extend(shown.querySelector("span, p") ?? shown, text);
    if (name) extend(shown.querySelector("b"), name);
  }
}

function showRaw(place, chunk) {
  if (chunk.index >= MAX_RAW_CHUNKS) return;
  place.appendChild(make("div")).append(make("span", "", `${chunk.at} ms`), make("pre", "", chunk.raw));
}

function paint() {
  for (const [attribute, show] of [["data-stream", showDeltas], ["data-chunks", showRaw]]) {
    const place = document.querySelector(`[${attribute}="${stream.exchange}"]`);
    if (!place) continue;
    for (const chunk of stream.chunks.slice(place.painted ?? 0)) show(place, chunk);
    place.painted = stream.chunks.length;
  }
}

export function takeChunks({ exchange, chunks }) {
  if (exchange !== stream.exchange) stream = { exchange, chunks: [] };
  for (const chunk of chunks) if (chunk.index === stream.chunks.length) stream.chunks.push(chunk);
  paint();
}

whenRendered(paint);
