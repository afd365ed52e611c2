// In the short provider form, a preset brings its address along, unless the paste or the user gave another.
import { on } from "../dom.js";

on("change", "#quick-provider [name=preset]", (select) => {
  const { base_url: url, name } = select.form.elements;
  const presets = [...select.options];
  if (presets.some((option) => option.value === name.value)) name.value = select.value;
  if (url.value && !presets.some((option) => option.dataset.url === url.value)) return;
  url.value = select.selectedOptions[0].dataset.url;
  withdrawKeyVariable();
});

// The variable holds one vendor's key, which must not follow the address elsewhere.
const withdrawKeyVariable = () => document.getElementById("key-variable")?.remove();
on("input", "#quick-provider [name=base_url]", withdrawKeyVariable);
