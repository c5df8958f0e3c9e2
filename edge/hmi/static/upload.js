// The upload of a table: its preview, and the settings that are chosen for it.
// The form's `data-preview` and `data-post` are URLs that end where the query goes on.

import { updateDisabled } from "./buttons.js";
import { post, request } from "./server.js";
import { _ } from "./text.js";

let table; // The previewed bytes and settings. These are added, even if the file changes after the preview.
let latest; // The request whose answer is wanted.

const query = () => new URLSearchParams({ name: table.name, settings: JSON.stringify(table.settings) });

export const tableRequest = (url) => [url + query(), table.bytes, "application/octet-stream"];

export const addTable = (form) => post(...tableRequest(form.dataset.post));

export function chooseFile(form, file, showErrors) {
  table = file && { file, name: file.name, settings: {} };
  form.querySelector(".preview").textContent = file ? _("Reading…") : "";
  return preview(form, showErrors);
}

export function chooseSetting(control, showErrors) {
  const { setting, key } = control.dataset;
  const { settings } = table;
  const value = setting === "units" ? Number(control.value) || control.value : control.value;
  if (control.type === "checkbox") {
    settings[setting] = (settings[setting] ?? []).filter((text) => text !== key).concat(control.checked ? [key] : []);
  } else if (control.hasAttribute("data-whole")) settings[setting] = value;
  else (settings[setting] ??= Object.create(null))[key] = value;
  return preview(control.form, showErrors);
}

async function preview(form, showErrors) {
  const [own, read] = [(latest = {}), table];
  form.toggleAttribute("data-unready", true);
  showErrors({});
  updateDisabled();
  if (!read) return;
  let refused = true;
  try {
    const maxBytes = Number(form.dataset.upload);
    if (read.file.size > maxBytes) throw new Error(_("{name} is larger than the limit of {limit} MB.", { name: read.name, limit: maxBytes / 1e6 }));
    read.bytes ??= await read.file.arrayBuffer();
    if (latest !== own) return;
    const html = await request(form.dataset.preview + query(), { method: "POST", body: read.bytes, seconds: 120 });
    if (latest !== own) return;
    refused = !show(form, html);
  } catch (error) {
    if (latest !== own) return;
    if (!form.querySelector(".chooser")) form.querySelector(".preview").textContent = "";
    showErrors(error);
  }
  if (refused) {
    // A stand-in keeps the name on show, and lets the file be chosen again after it is corrected.
    const standIn = new DataTransfer();
    standIn.items.add(new File([], read.name));
    form.querySelector("[type=file]").files = standIn.files;
  }
}

// Replace the preview, and keep the planner's place in the chooser. Returns whether the file was read.
function show(form, html) {
  const box = form.querySelector(".preview");
  const { setting, key } = document.activeElement.dataset;
  const wasOpen = box.querySelector(".chooser")?.open;
  box.innerHTML = html;
  if (wasOpen) box.querySelector(".chooser")?.toggleAttribute("open", true);
  [...box.querySelectorAll("[data-setting]")].find(({ dataset }) => dataset.setting === setting && dataset.key === key)?.focus();
  form.toggleAttribute("data-unready", !box.querySelector("[data-addable]"));
  updateDisabled();
  return !box.querySelector(".problems");
}
