// Sends one editor's edits in order, one at a time, and keeps its undo history.
import { draw, valueOf } from "./editor-morph.js";
import { post, Refusal } from "./saving.js";

const TYPING_PAUSE_MS = 200;
const UNDO_PAUSE_MS = 1500;
const RETRY_MS = 2000;
const KEEPALIVE_CHARACTERS = 20_000;
const MAX_UNDO_STEPS = 200;
const IN_CONFLICT = "The tool in the editor has a conflict. Choose Keep mine or Take theirs first.";

export class Editor {
  jobs = []; // {control} for a field or a row's button, {command, value} for anything else.
  sending = null;
  history = { undo: [], redo: [] };
  // Edits in a row to one field all start from the same token, so that passing through an empty
  // value or another type on the way loses neither the key's place nor what was inside.
  run = null;
  waiters = [];
  refusal = null; // Why the server would not take a field's text, which then stays as data-unsaved.

  constructor(root) {
    this.root = root;
  }

  get busy() {
    return this.sending !== null || this.jobs.length > 0;
  }

  add(job, { typed = false } = {}) {
    const last = this.jobs.at(-1);
    const repeats = typed && last?.control === job.control;
    if (!repeats) this.jobs.push({ ...job, from: document.activeElement });
    if (job.command !== "look") this.show("Saving…");
    if (!typed) this.next();
    else this.timer ??= setTimeout(() => this.next(), TYPING_PAUSE_MS);
  }

  // Resolves when everything typed is stored, and rejects when some of it is not.
  async flush() {
    if (this.busy) {
      await new Promise((resolve, reject) => {
        this.waiters.push({ resolve, reject });
        this.next();
      });
    }
    if (!this.root.isConnected) return;
    if (this.root.querySelector("[data-unsaved]")) throw this.refusal;
    if (this.root.querySelector(".ed-conflict")) throw new Error(IN_CONFLICT);
  }

  async next() {
    clearTimeout(this.timer);
    this.timer = null;
    if (this.sending) return;
    while ((this.sending = this.jobs.shift() ?? null)) {
      try {
        await this.send(this.sending);
      } catch (error) {
        this.jobs.unshift(this.sending);
        this.sending = null;
        this.show(error.message, true);
        if (error instanceof Refusal) {
          const { control } = this.jobs.shift();
          if (control?.matches("textarea, [type=text]")) control.toggleAttribute("data-unsaved", true);
          this.refusal = error;
        }
        if (this.busy) this.timer = setTimeout(() => this.next(), RETRY_MS);
        for (const { reject } of this.waiters.splice(0)) reject(error);
        return;
      }
    }
    for (const { resolve } of this.waiters.splice(0)) resolve();
    this.catchUp();
  }

  // The tool list is live, and says when someone else has changed this tool.
  catchUp() {
    const listed = document.getElementById(`tool-${this.root.dataset.use}`)?.dataset.revisions;
    if (this.busy || !this.root.isConnected || !listed || listed === this.lookedAt) return;
    const known = this.root.dataset.revisions.split(" ").map(Number);
    if (!listed.split(" ").some((revision, index) => Number(revision) > known[index])) return;
    this.lookedAt = listed;
    this.add({ command: "look", value: "" });
  }

  fieldsOf({ control, command, value }) {
    const active = document.activeElement;
    const typing = this.root.contains(active) && active.matches("input, textarea") && document.hasFocus();
    const fields = { state: this.root.dataset.state, typing: typing || this.jobs.length ? "1" : "" };
    if (command in this.history) {
      const token = this.history[command].at(-1);
      return token && { ...fields, command: "restore", value: token };
    }
    if (command) return { ...fields, command, value };
    if (control.id.startsWith("gone")) return null; // Its row has been removed.
    if (control.dataset.command) {
      return { ...fields, command: control.dataset.command, value: control.matches("button") ? control.id : control.value };
    }
    const continues = this.run?.control === control && !control.id.endsWith("-name");
    return { ...fields, element: control.id, value: valueOf(control), base: continues ? this.run.base : "" };
  }

  async send(job) {
    const fields = this.fieldsOf(job);
    if (!fields) return this.show("Saved");
    const html = await (await post(this.root.dataset.url, fields)).text();
    const before = { ...this.root.dataset };
    job.control?.removeAttribute("data-unsaved");
    draw(this.root, html, job, this.jobs);
    this.remember(job, before);
    for (const step of ["undo", "redo"]) {
      this.root.querySelector(`[data-command=${step}]`).ariaDisabled = String(!this.history[step].length);
    }
    if (this.jobs.length) this.show("Saving…");
  }

  remember(job, before) {
    const { undo, redo } = this.history;
    const { epoch, content } = this.root.dataset;
    if (epoch !== before.epoch) {
      undo.length = redo.length = 0;
      this.run = null;
    } else if (job.command in this.history) {
      this.history[job.command].pop();
      (job.command === "undo" ? redo : undo).push(before.state);
      this.run = null;
    } else if (content !== before.content) {
      const isField = job.control && !job.control.matches("button");
      const continues = isField && this.run?.control === job.control;
      const sameStep = continues && job.control.matches("textarea, [type=text]") && Date.now() - this.run.at < UNDO_PAUSE_MS;
      if (!sameStep && !job.isRetry) undo.push(before.state);
      if (undo.length > MAX_UNDO_STEPS) undo.shift();
      redo.length = 0;
      this.run = isField ? { control: job.control, base: continues ? this.run.base : before.state, at: Date.now() } : null;
      if (!job.isRetry) this.retryUnread(job.control);
    }
  }

  // A name that was taken, or a maximum below its minimum, may be fine after this edit.
  retryUnread(edited) {
    for (const control of this.root.querySelectorAll("[data-unread]")) {
      const waits = control === edited || this.jobs.some((job) => job.control === control);
      if (!waits) this.jobs.push({ control, isRetry: true });
    }
  }

  show(text, failed = false) {
    const status = this.root.querySelector("#editor-status");
    status.textContent = text;
    status.classList.toggle("fault", failed);
  }

  // As the page closes there is time for one request, and none for its answer. Says whether that is enough.
  sendLast() {
    const edits = this.jobs.filter(({ control }) => control?.matches("[data-field]"));
    if (!edits.length) return true;
    const fields = this.fieldsOf(edits[0]);
    const fits = JSON.stringify(fields).length < KEEPALIVE_CHARACTERS;
    if (edits.length > 1 || this.sending || !fits) return false;
    post(this.root.dataset.url, fields, { keepalive: true }).catch(() => {});
    return true;
  }
}
