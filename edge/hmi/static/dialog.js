// The one dialog. It is outside the live parts of the page, so updates never change what is typed in it.

import { fillDefaults, nameOfPlace, readForm } from "./form.js";
import { refreshSoon } from "./live.js";
import { updateDisabled } from "./buttons.js";
import "./recipe.js";
import { post, request } from "./server.js";
import { spellDates } from "./typed.js";
import { addTable, chooseFile, chooseSetting } from "./upload.js";
import { askWhatIf, forgetWhatIf } from "./what-if.js";

const dialog = document.getElementById("dialog");
const toast = document.getElementById("toast");

let toastTimer;

export function showToast(text, isError = false) {
  toast.textContent = text;
  toast.className = isError ? "refused" : "";
  clearTimeout(toastTimer);
  toastTimer = setTimeout(() => (toast.textContent = ""), isError ? 10000 : 4000);
}

export async function openDialog(url) {
  const html = await request(url, { seconds: 5 });
  if (dialog.open) return;
  dialog.innerHTML = html;
  spellDates(dialog);
  dialog.querySelector("[data-upload]")?.toggleAttribute("data-unready", true);
  updateDisabled();
  dialog.showModal();
  refreshSoon();
}

// Run the action of a button or a form. Further presses are ignored until the response arrives.
export async function runAction(control, action) {
  if (control.hasAttribute("data-busy")) return;
  control.toggleAttribute("data-busy", true);
  try {
    showToast(await action());
    if (dialog.contains(control)) dialog.close();
  } catch (error) {
    if (dialog.open && dialog.contains(control)) showErrors(error);
    else showToast(error.message, true);
  } finally {
    control.removeAttribute("data-busy");
    refreshSoon();
  }
}

function showErrors({ message = "", problems = [] }) {
  const lines = [message, ...problems.map(({ place, cause }) => [nameOfPlace(dialog, place), cause].filter(Boolean).join(": "))];
  const paragraphs = lines.filter(Boolean).map((text) => Object.assign(document.createElement("p"), { textContent: text }));
  const box = dialog.querySelector(".errors");
  box.replaceChildren(...paragraphs);
  box.scrollIntoView({ block: "nearest" });
}

dialog.addEventListener("submit", (event) => {
  event.preventDefault();
  const form = event.target;
  runAction(form, () => "upload" in form.dataset ? addTable(form) : post(form.dataset.post, JSON.stringify(readForm(form))));
});

dialog.addEventListener("click", ({ target }) => target.matches("[data-what-if]") && askWhatIf(target, showErrors));
dialog.addEventListener("input", ({ target }) => forgetWhatIf(target.form));

// A button that opens another dialog closes this one.
dialog.addEventListener("click", ({ target }) => target.closest("button[data-dialog]") && dialog.close());

dialog.addEventListener("change", ({ target }) => {
  if (target.type === "file") chooseFile(target.form, target.files[0], showErrors);
  if (target.dataset.setting) chooseSetting(target, showErrors);
  if (target.dataset.defaults) fillDefaults(target);
});

// An open dialog shows a message when its offer or proposal is gone, or when contact is lost.
document.addEventListener("updated", () => {
  const form = dialog.open && dialog.querySelector("form");
  if (!form || form.hasAttribute("data-busy")) return;
  const gone = Boolean(form.dataset.while) && !document.querySelector(form.dataset.while);
  if (form.dataset.while) form.toggleAttribute("data-unready", gone);
  const message = document.body.dataset.lost ?? (gone ? form.dataset.else : "");
  if (message !== (form.dataset.lastMessage ?? "")) showErrors({ message });
  form.dataset.lastMessage = message;
});
