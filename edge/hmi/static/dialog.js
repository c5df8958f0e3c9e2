// The one dialog. It lies outside the live parts of the page, so no update touches what is typed in it.

import { fillDefaults, readForm } from "./form.js";
import { refreshSoon } from "./live.js";
import { applyLocks } from "./locks.js";
import { post, request } from "./server.js";

const dialog = document.getElementById("dialog");
const toast = document.getElementById("toast");

let toastTimer;
let table; // The bytes that were previewed are the bytes that are added, whatever becomes of the file.

export function say(text, refused = false) {
  toast.textContent = text;
  toast.className = refused ? "refused" : "";
  clearTimeout(toastTimer);
  toastTimer = setTimeout(() => (toast.textContent = ""), refused ? 10000 : 4000);
}

export async function openDialog(url) {
  const html = await request(url, { seconds: 5 });
  if (dialog.open) return;
  dialog.innerHTML = html;
  dialog.querySelector("[data-upload]")?.toggleAttribute("data-unready", true);
  applyLocks();
  dialog.showModal();
  refreshSoon();
}

// Carry out one action for a button or a form, which takes no other until it is answered.
export async function act(control, action) {
  if (control.hasAttribute("data-busy")) return;
  control.toggleAttribute("data-busy", true);
  try {
    say(await action());
    if (dialog.contains(control)) dialog.close();
  } catch (error) {
    if (dialog.open && dialog.contains(control)) showErrors(error);
    else say(error.message, true);
  } finally {
    control.removeAttribute("data-busy");
    refreshSoon();
  }
}

function showErrors({ message = "", problems = [] }) {
  const lines = [message, ...problems.map(({ place, cause }) => `${place.replace("orders[0].", "")}: ${cause}`)];
  const paragraphs = lines.filter(Boolean).map((text) => Object.assign(document.createElement("p"), { textContent: text }));
  const box = dialog.querySelector(".errors");
  box.replaceChildren(...paragraphs);
  box.scrollIntoView({ block: "nearest" });
}

async function preview(form, file) {
  const box = form.querySelector(".preview");
  const chosen = (table = { query: new URLSearchParams({ name: file?.name }) });
  form.toggleAttribute("data-unready", true);
  box.textContent = file ? "Reading…" : "";
  showErrors({});
  applyLocks();
  if (!file) return;
  try {
    const most = Number(form.dataset.upload);
    if (file.size > most) throw new Error(`${file.name} is larger than the limit of ${most / 1e6} MB.`);
    chosen.bytes = await file.arrayBuffer();
    const html = await request(`/live/preview?${chosen.query}`, { method: "POST", body: chosen.bytes, seconds: 120 });
    if (table !== chosen) return;
    box.innerHTML = html;
    form.toggleAttribute("data-unready", !box.querySelector("[data-addable]"));
    applyLocks();
  } catch (error) {
    if (table !== chosen) return;
    box.textContent = "";
    showErrors(error);
    form.querySelector("[type=file]").value = ""; // So that the same file can be chosen again, once mended.
  }
}

dialog.addEventListener("submit", (event) => {
  event.preventDefault();
  const form = event.target;
  act(form, () =>
    "upload" in form.dataset
      ? post(`/api/v1/orders/table?${table.query}`, table.bytes, "application/octet-stream")
      : post(form.dataset.post, JSON.stringify(readForm(form))),
  );
});

dialog.addEventListener("change", ({ target }) => {
  if (target.type === "file") preview(target.form, target.files[0]);
  if (target.dataset.defaults) fillDefaults(target);
});

// A dialog about an offer or a proposal says so when that has left the screen, or contact is lost.
document.addEventListener("updated", () => {
  const form = dialog.open && dialog.querySelector("form");
  if (!form || form.hasAttribute("data-busy")) return;
  const gone = Boolean(form.dataset.while) && !document.querySelector(form.dataset.while);
  if (form.dataset.while) form.toggleAttribute("data-unready", gone);
  const message = document.body.dataset.lost ?? (gone ? form.dataset.else : "");
  if (message !== (form.dataset.said ?? "")) showErrors({ message });
  form.dataset.said = message;
});
