// Keys for the loop, as in a browser's own debugger. templates/debugger/shortcuts.html lists them.
const dialog = document.getElementById("dialog");
const FUNCTION_KEYS = { F10: "step", F8: "continue" };
const WITH_CONTROL = { "'": "step", "\\": "continue", ".": "stop", Enter: "send" };
const OUTSIDE_FIELDS = { "?": "shortcuts", "/": "find" };

function idFor({ key, ctrlKey, metaKey, shiftKey, altKey, target }) {
  if (altKey) return null;
  const inField = target.matches("textarea, select, input:not([type=checkbox], [type=radio])");
  if (ctrlKey || metaKey) return key === "Enter" && (inField || target.closest("#panel")) ? null : WITH_CONTROL[key];
  if (key in FUNCTION_KEYS) return shiftKey ? key === "F8" && "stop" : FUNCTION_KEYS[key];
  return inField ? null : OUTSIDE_FIELDS[key];
}

document.addEventListener("keydown", (event) => {
  if (event.defaultPrevented || event.isComposing || dialog.open) return;
  const control = document.getElementById(idFor(event));
  if (!control) return;
  event.preventDefault();
  if (control.matches("input")) control.focus();
  else if (!event.repeat) control.click();
});
