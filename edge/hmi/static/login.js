// Renews or changes the login without leaving the page, and logs out.

import { showOver } from "./corner.js";
import { showToast } from "./dialog.js";
import { refreshSoon } from "./live.js";
import { request } from "./server.js";
import { presetStay } from "./stay.js";

const page = document.body.dataset;
const part = document.getElementById("login");
const otherTabs = new BroadcastChannel("log-out");

let adopted = "";
let askedByItself = null;

export function startLogin() {
  document.addEventListener("updated", followLogin);
  addEventListener("click", onClick, true);
  otherTabs.onmessage = () => location.assign("/login");
}

function followLogin() {
  const { login } = part.querySelector("[data-login]").dataset;
  if (login !== adopted) Object.assign(page, JSON.parse((adopted = login)));
  if (page.loggedOut) askedByItself ??= askForLogin();
  else if (askedByItself) {
    askedByItself.close();
    askedByItself = null;
  }
}

function onClick(event) {
  const button = event.target.closest("button");
  if (!button) return;
  if (button.id === "log-out") logOut();
  else if ("logIn" in button.dataset || (page.lapsed && "needs" in button.dataset)) {
    // The action is not kept for after the login: by then the screen may show something else.
    event.preventDefault();
    event.stopPropagation();
    askForLogin();
  }
}

async function logOut() {
  try {
    await request("/logout", { method: "POST" });
  } catch (error) {
    if (error.status !== 401) return showToast(error.message, true);
  }
  otherTabs.postMessage("");
  location.assign("/login");
}

function askForLogin() {
  const open = document.querySelector("dialog.over[open]:has([name=password])");
  if (open) return open;
  const dialog = showOver(part.querySelector("[data-form]").dataset.form);
  const form = dialog.querySelector("form");
  if (page.loggedOut) form.querySelectorAll("[data-while-logged-in]").forEach((element) => element.remove());
  presetStay(form);
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    changeLogin(form, "/live/login", new URLSearchParams(new FormData(form)));
  });
  form.querySelector("[data-view-only]")?.addEventListener("click", () => changeLogin(form, "/live/view-only"));
  return dialog;
}

async function changeLogin(form, url, body) {
  if (form.hasAttribute("data-busy")) return;
  form.toggleAttribute("data-busy", true);
  try {
    const { version } = JSON.parse(await request(url, { method: "POST", body }));
    // After a restart the page must still load itself again, so it takes only the user's half.
    page.version = `${page.version.split("-")[0]}-${version.split("-")[1]}`;
    form.closest("dialog").close();
    refreshSoon();
  } catch (error) {
    form.querySelector(".errors").textContent = error.message;
    form.elements.password.select();
  } finally {
    form.removeAttribute("data-busy");
  }
}
