// The login and the sound, at the top right. They and their dialogs work while another dialog is open.

const corner = document.getElementById("corner");
const header = corner.parentElement;
const observer = new MutationObserver(follow);

// A browser ignores every press outside the topmost dialog, so the corner moves into that one.
function follow() {
  const top = [...document.querySelectorAll("dialog[open]")].at(-1) ?? header;
  if (corner.parentElement !== top) top.append(corner);
}

const watch = (dialog) => observer.observe(dialog, { attributeFilter: ["open"], childList: true });

watch(document.getElementById("dialog"));

// Show a form in a dialog of its own, over any other. Returns the dialog.
export function showOver(html) {
  document.querySelector("dialog.over")?.close();
  const dialog = Object.assign(document.createElement("dialog"), { className: "over", innerHTML: html });
  dialog.setAttribute("aria-label", dialog.querySelector("h2").textContent);
  dialog.addEventListener("close", () => (follow(), dialog.remove()));
  document.body.append(dialog);
  watch(dialog);
  dialog.showModal();
  return dialog;
}
