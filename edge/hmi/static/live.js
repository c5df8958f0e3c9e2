// Keeps the page up to date, and shows a warning when it cannot.

import { updateDisabled, withPressDelay } from "./buttons.js";
import { morph } from "./morph.js";
import { request } from "./server.js";

const PERIOD_MS = 500;
const CONTACT_TIMEOUT_MS = 3500;
const MAX_PRESS_MS = 2000;

const page = document.body.dataset;
const title = document.title;
const banner = document.getElementById("lost");
const status = () => document.querySelector("[data-blocked]").dataset;

let lastReplyAt = performance.now();
let answered = true;
let pausedUntil = 0;
let wake = () => {};
let refreshRequested = false;

export function refreshSoon() {
  refreshRequested = true;
  wake();
}

export async function startPolling() {
  pauseUpdatesWhilePressed();
  // A page that was hidden or asleep is out of date until the controller replies again.
  document.addEventListener("visibilitychange", () => (checkContact(), refreshSoon()));
  setInterval(checkContact, 250);
  publishState();
  for (;;) {
    refreshRequested = false;
    await refresh().catch(failed);
    if (refreshRequested) continue;
    await new Promise((resolve) => {
      wake = resolve;
      setTimeout(resolve, document.hidden ? 4 * PERIOD_MS : PERIOD_MS);
    });
  }
}

async function refresh() {
  const has = [...document.querySelectorAll("[data-tag]")].map((part) => part.dataset.tag).join(" ");
  const url = `/live/screen/${page.screen}${location.search}`;
  const { version, parts } = JSON.parse(await request(url, { seconds: 5, headers: { "X-Has": has } }));
  if (version !== page.version && !isTyping()) return location.reload();
  lastReplyAt = performance.now();
  answered = true;
  while (performance.now() < pausedUntil) await new Promise((resolve) => setTimeout(resolve, 25));
  const focused = document.activeElement;
  const card = focused.closest("main [tabindex]");
  withPressDelay(() => {
    for (const [name, { tag, html }] of Object.entries(parts)) {
      const part = document.getElementById(name);
      morph(part, html);
      part.dataset.tag = tag;
    }
  });
  // Focus stays near, but never passes to the button of the next offer.
  if (!focused.isConnected) card?.focus({ preventScroll: true });
  setLost("");
}

function failed(error) {
  answered = false;
  if (error.status === 503) setLost(error.message);
  if (error.status !== 401) return;
  if (isTyping()) setLost("Your login has ended. Close this dialog to log in again.");
  else location.reload();
}

const isTyping = () => document.getElementById("dialog").open;

function checkContact() {
  // Browsers slow a hidden page's timers, so a long gap there does not mean that contact is lost.
  if (page.lost || (document.hidden && answered) || performance.now() - lastReplyAt < CONTACT_TIMEOUT_MS) return;
  setLost(`No contact with the controller. This page is frozen at ${status().time}, and its buttons are off.`);
}

function setLost(why) {
  if (why) page.lost = why;
  else delete page.lost;
  banner.textContent = why;
  banner.hidden = !why;
  publishState();
}

function publishState() {
  const prompts = Number(status().prompts);
  document.title = `${page.lost ? "No contact · " : prompts ? `(${prompts}) ` : ""}${title}`;
  document.dispatchEvent(new Event("updated"));
  updateDisabled();
}

// The page does not change between a press and its click. The time limit covers an object left on the panel.
function pauseUpdatesWhilePressed() {
  const pauseFor = (ms) => () => (pausedUntil = performance.now() + ms);
  addEventListener("pointerdown", pauseFor(MAX_PRESS_MS), true);
  addEventListener("pointerup", pauseFor(100), true);
  addEventListener("pointercancel", pauseFor(0), true);
}
