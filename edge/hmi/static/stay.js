// A console keeps its choice to stay on as view only, whoever logs in next.

import { recall, remember } from "./remembered.js";

export function presetStay(within) {
  const box = within.querySelector("[name=stay]");
  if (!box) return;
  box.checked ||= recall("stay") === true;
  box.form.addEventListener("submit", () => remember("stay", box.checked));
}

presetStay(document);
