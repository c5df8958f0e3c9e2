// Starts the page, and gives its buttons their work.

import { act, openDialog, say } from "./dialog.js";
import { keepLive } from "./live.js";
import { post, request } from "./server.js";

const refused = (error) => say(error.message, true);

// What counts is the button as it was when the press began.
let pressed;
addEventListener("pointerdown", ({ target }) => {
  const button = target.closest("button");
  pressed = { button, settling: button?.hasAttribute("data-settling") };
});

addEventListener("click", ({ target, detail }) => {
  const button = target.closest("button");
  if (!button) return;
  const { post: url, body, dialog, close } = button.dataset;
  if (url) {
    const byKeyboard = detail === 0;
    if (byKeyboard ? button.hasAttribute("data-settling") : pressed?.button !== button || pressed.settling) {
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
