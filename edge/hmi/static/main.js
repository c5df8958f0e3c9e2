// Starts the page, and gives its buttons their work.

import { act, openDialog, say } from "./dialog.js";
import { keepLive } from "./live.js";
import { post, request } from "./server.js";

const refused = (error) => say(error.message, true);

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
      say("Not done: the screen changed just as you pressed. Read it, and press again.", true);
    } else if (detail < 2) {
      act(button, () => post(url, body));
    }
  } else if (dialog) {
    openDialog(dialog).catch(refused);
  } else if (close !== undefined) {
    button.closest("dialog").close();
  } else if (button.id === "log-out") {
    request("/logout", { method: "POST" }).then(() => location.assign("/login"), refused);
  }
});

keepLive();
