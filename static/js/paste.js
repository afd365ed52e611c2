// A file that is chosen, or dropped anywhere on the home page, is read at once.
const form = document.getElementById("paste");

if (form) {
  const picker = form.elements.files;
  const question = document.getElementById("paste-question");
  let sentFiles = [];
  const hasFiles = (event) => event.dataTransfer.types.includes("Files");
  picker.addEventListener("change", () => form.requestSubmit());
  // The picker is cleared once the request has its files, so that a refused file is not sent with the next paste.
  form.addEventListener("htmx:configRequest", () => {
    sentFiles = [...picker.files];
    picker.value = "";
  });
  // The server may ask before it makes duplicates. The answer goes with the files that the question was about.
  question.addEventListener("click", ({ target }) => {
    if (target.closest("[name=again]")) {
      const transfer = new DataTransfer();
      for (const file of sentFiles) transfer.items.add(file);
      picker.files = transfer.files;
    } else if (target.closest("#paste-cancel")) {
      question.replaceChildren();
      form.elements.text.focus();
    }
  });
  form.elements.text.addEventListener("input", () => question.replaceChildren());
  form.addEventListener("htmx:beforeSend", () => {
    question.replaceChildren();
    document.getElementById("imported")?.remove(); // It tells of the upload before this one.
  });
  document.addEventListener("dragover", (event) => {
    if (!hasFiles(event)) return;
    event.preventDefault();
    form.classList.add("dropping");
  });
  document.addEventListener("dragleave", () => form.classList.remove("dropping"));
  document.addEventListener("drop", (event) => {
    if (!hasFiles(event)) return;
    event.preventDefault();
    form.classList.remove("dropping");
    picker.files = event.dataTransfer.files;
    form.requestSubmit();
  });
}
