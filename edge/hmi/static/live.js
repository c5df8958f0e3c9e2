// Keeps the page up to date, and shows a warning when it cannot.

import { updateDisabled, withPressDelay } from "./buttons.js";
import { morph } from "./morph.js";
import { request } from "./server.js";
import { _ } from "./text.js";
import { onTick, sleep } from "./ticks.js";

const PERIOD_MS = 500;
const CONTACT_TIMEOUT_MS = 3500;
const MAX_PRESS_MS = 2000;

const page = document.body.dataset;
const banner = document.getElementById("lost");
const status = () => document.querySelector("[data-blocked]").dataset;

let lastReplyAt = performance.now();
let answered = true;
let refusals = 0;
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
  onTick(checkContact);
  publishState();
  for (;;) {
    refreshRequested = false;
    await refresh().catch(failed);
    if (refreshRequested) continue;
    await new Promise((resolve) => {
      wake = resolve;
      sleep(document.hidden ? 2 * PERIOD_MS : PERIOD_MS).then(resolve);
    });
  }
}

async function refresh() {
  const has = [...document.querySelectorAll("[data-tag]")].map((part) => part.dataset.tag).join(" ");
  const url = `/live/screen/${page.screen}${location.search}`;
  const asked = page.version;
  const { version, parts } = JSON.parse(await request(url, { seconds: 5, headers: { "X-Has": has } }));
  if (asked !== page.version) return; // Somebody has logged in on this page meanwhile.
  if (version !== page.version) {
    if (!isTyping()) return location.reload();
    // What is being typed must not be sent in the name of whoever has logged in on another tab.
    if (version.split("-")[1] !== page.version.split("-")[1]) delete parts.login;
  }
  refusals = 0;
  delete page.loggedOut;
  lastReplyAt = performance.now();
  answered = true;
  while (performance.now() < pausedUntil) await sleep(25);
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
  // One refusal may be of a request that was under way while the login was renewed.
  if (error.status !== 401 || ++refusals < 2) return;
  page.loggedOut = "true";
  setLost(_("The login has ended. This screen shows nothing until somebody logs in."));
}

const isTyping = () => Boolean(document.querySelector("#dialog[open]"));

function checkContact() {
  // A browser may put a hidden page to sleep, so a long gap there does not mean that contact is lost.
  if (page.lost || (document.hidden && answered) || performance.now() - lastReplyAt < CONTACT_TIMEOUT_MS) return;
  setLost(_("No contact with the controller. This page is frozen at {time}, and its buttons are off.", { time: status().time }));
}

function setLost(why) {
  if (why) page.lost = why;
  else delete page.lost;
  banner.textContent = why;
  banner.hidden = !why;
  publishState();
}

function publishState() {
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
