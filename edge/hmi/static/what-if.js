// "What if" in a dialog: the answer is for the form as it was when asked, so any edit removes it.

import { readForm } from "./form.js";
import { request } from "./server.js";
import { _ } from "./text.js";
import { tableRequest } from "./upload.js";

const WAIT_S = 150; // The controller gives up first, and says so.

let latest; // The request whose answer is wanted.

export function forgetWhatIf(form) {
  latest = undefined;
  form?.querySelector(".what-if")?.replaceChildren();
}

export async function askWhatIf(button, showErrors) {
  const { form } = button;
  if (button.hasAttribute("data-busy") || !form.reportValidity()) return;
  const [own, box] = [(latest = {}), form.querySelector(".what-if")];
  showErrors({});
  box.textContent = _("Planning with and without it…");
  box.scrollIntoView({ block: "nearest" });
  button.toggleAttribute("data-busy", true);
  try {
    const [url, body, type] =
      "upload" in form.dataset ? tableRequest("/live/what-if/table?") : ["/live/what-if", JSON.stringify(readForm(form)), "application/json"];
    const html = await request(url, { method: "POST", body, headers: { "Content-Type": type }, seconds: WAIT_S });
    if (latest !== own || !form.isConnected) return;
    box.innerHTML = html;
    box.scrollIntoView({ block: "nearest" });
  } catch (error) {
    if (latest !== own || !form.isConnected) return;
    box.replaceChildren();
    showErrors(error);
  } finally {
    button.removeAttribute("data-busy");
  }
}
