// Keeps the page up to date, and says so when it cannot.

import { applyLocks, guarded } from "./locks.js";
import { morph } from "./morph.js";
import { request } from "./server.js";

const PERIOD_MS = 500;
const LOST_MS = 3500;
const LONGEST_PRESS_MS = 2000;

const page = document.body.dataset;
const title = document.title;
const banner = document.getElementById("lost");
const status = () => document.querySelector("[data-barred]").dataset;

let heardAt = performance.now();
let answered = true;
let heldUntil = 0;
let wake = () => {};
let wanted = false;

export function refreshSoon() {
  wanted = true;
  wake();
}

export async function keepLive() {
  holdStillWhilePressed();
  // A page that was hidden or asleep must not be believed until it has heard from the controller.
  document.addEventListener("visibilitychange", () => (checkContact(), refreshSoon()));
  setInterval(checkContact, 250);
  announce();
  for (;;) {
    wanted = false;
    await refresh().catch(failed);
    if (wanted) continue;
    await new Promise((resolve) => {
      wake = resolve;
      setTimeout(resolve, document.hidden ? 4 * PERIOD_MS : PERIOD_MS);
    });
  }
}

async function refresh() {
  const has = [...document.querySelectorAll("[data-tag]")].map((part) => part.dataset.tag).join(" ");
  const url = `/live/screen/${page.screen}${location.search}`;
  const { edition, parts } = JSON.parse(await request(url, { seconds: 5, headers: { "X-Has": has } }));
  if (edition !== page.edition && !isTyping()) return location.reload();
  heardAt = performance.now();
  answered = true;
  while (performance.now() < heldUntil) await new Promise((resolve) => setTimeout(resolve, 25));
  const focused = document.activeElement;
  const card = focused.closest("main [tabindex]");
  guarded(() => {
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
  // Browsers slow a hidden page's timers, so there a long silence proves nothing.
  if (page.lost || (document.hidden && answered) || performance.now() - heardAt < LOST_MS) return;
  setLost(`No contact with the controller. This page is frozen at ${status().time}, and its buttons are off.`);
}

function setLost(why) {
  if (why) page.lost = why;
  else delete page.lost;
  banner.textContent = why;
  banner.hidden = !why;
  announce();
}

function announce() {
  const asks = Number(status().asks);
  document.title = `${page.lost ? "No contact · " : asks ? `(${asks}) ` : ""}${title}`;
  document.dispatchEvent(new Event("updated"));
  applyLocks();
}

// Nothing changes between a press and its click. The limit is for a finger or a rag left on the panel.
function holdStillWhilePressed() {
  const holdFor = (ms) => () => (heldUntil = performance.now() + ms);
  addEventListener("pointerdown", holdFor(LONGEST_PRESS_MS), true);
  addEventListener("pointerup", holdFor(100), true);
  addEventListener("pointercancel", holdFor(0), true);
}
