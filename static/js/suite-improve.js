// The dialogs of Suggest descriptions and Draft cases: a model's name follows its provider.
import { on } from "./dom.js";

on("input", "[data-model-choice] select", (select) => {
  const model = select.closest("[data-model-choice]").querySelector("input");
  model.setAttribute("list", `job-models-${select.value}`);
  model.value = model.list.options[0]?.value ?? "";
});
