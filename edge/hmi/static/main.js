// Starts the page, and handles clicks on its buttons.

import { startCalls } from "./calls.js";
import { openDialog, runAction, showToast } from "./dialog.js";
import { startPolling } from "./live.js";
import { startLogin } from "./login.js";
import { post } from "./server.js";
import { _ } from "./text.js";

const showError = (error) => showToast(error.message, true);

// A press that began on a button that had just appeared does not count, however long it lasts.
let unsettled = [];
for (const type of ["pointerdown", "keydown"]) {
  addEventListener(type, () => (unsettled = [...document.querySelectorAll("[data-settling]")]));
}

addEventListener("click", ({ target, detail }) => {
  const button = target.closest("button");
  if (!button) return;
  const { post: url, body, dialog, close } = button.dataset;
  if (url) {
    if (unsettled.includes(button) || button.hasAttribute("data-settling")) {
      showToast(_("Not done: the screen changed just as you pressed. Read it, and press again."), true);
    } else if (detail < 2) {
      runAction(button, () => post(url, body));
    }
  } else if (dialog) {
    openDialog(dialog).catch(showError);
  } else if (close !== undefined) {
    button.closest("dialog").close();
  }
});

startLogin();
startCalls();
startPolling();
