// Calls the operator, by sound and by the tab's title. Each call has a key, and is silenced by that key
// alone, so the next one always sounds (ISA-18.2). All tabs of a browser sound as one.

import { showOver } from "./corner.js";
import { recall, remember } from "./remembered.js";
import { canPlay, isBlocked, play } from "./sound.js";
import { _ } from "./text.js";
import { onTick } from "./ticks.js";

const REPEAT_MS = { alarm: 4000, decision: 30000 };
// A press that follows a new call sooner than this was meant for an older one.
const NOTICE_MS = 1200;
const TAB_LAG_MS = 3000;

const page = document.body.dataset;
const title = document.title;
const button = document.getElementById("sound");
const login = document.getElementById("login");
const status = () => document.querySelector("[data-calls]").dataset;
const sounds = (call) => Boolean(call) && !call.silenced && !call.ended;

let keysBefore = null;

export function startCalls() {
  document.addEventListener("updated", update);
  onTick(update);
  button.addEventListener("click", () => {
    if (button.dataset.state === "calling") silence();
    else showTests();
  });
}

// The sound of each call, by key.
function currentCalls() {
  const calls = JSON.parse(status().calls);
  const ending = login.querySelector("[data-ending]");
  if (ending) calls[`login ${ending.dataset.ending}`] = "decision";
  if (page.lost) calls[page.loggedOut ? "logged out" : "lost"] = "alarm";
  return calls;
}

function update() {
  const calls = currentCalls();
  const keys = Object.keys(calls);
  const known = recall("calls") ?? {};
  const stored = JSON.stringify(known);
  forgetEnded(known, calls);
  if (canPlay()) sound(calls, known);
  if (JSON.stringify(known) !== stored) remember("calls", known);

  const calling = keys.some((key) => sounds(known[key]));
  const silenced = keys.some((key) => known[key]?.silenced);
  const state = isBlocked() ? "blocked" : calling ? "calling" : silenced ? "silenced" : "on";
  if (button.dataset.state !== state) button.dataset.state = state;
  showInTitle();
}

// Other tabs may be a little ahead of this one, or behind it. So a tab ends only what it has seen end,
// and an ended call is kept until they have seen that too.
function forgetEnded(known, calls) {
  const now = Date.now();
  for (const [key, call] of Object.entries(known)) {
    if (call.ended && Math.abs(now - call.ended) > TAB_LAG_MS) delete known[key];
    else if (!call.ended && !(key in calls) && (keysBefore?.includes(key) ?? true)) known[key] = { ended: now };
  }
  keysBefore = Object.keys(calls);
}

function sound(calls, known) {
  const now = Date.now();
  for (const key of Object.keys(calls)) known[key] ??= { since: now, played: 0, silenced: false };
  // An alarm goes first, and the chime waits until it is over.
  for (const [name, repeatMs] of Object.entries(REPEAT_MS)) {
    const sounding = Object.keys(calls).filter((key) => calls[key] === name && sounds(known[key]));
    if (!sounding.length) continue;
    if (sounding.some((key) => Math.abs(now - known[key].played) >= repeatMs)) {
      play(name);
      for (const key of sounding) known[key].played = now;
    }
    return;
  }
}

function silence() {
  const known = recall("calls") ?? {};
  const sounding = keysBefore.map((key) => known[key]).filter(sounds);
  const noticed = Math.max(Date.now() - NOTICE_MS, Math.min(...sounding.map((call) => call.since)));
  for (const call of sounding) call.silenced = call.since <= noticed;
  remember("calls", known);
  update();
}

function showInTitle() {
  const ending = login.querySelector("[data-ending]") ? _("Login ends soon") : "";
  const waiting = page.loggedOut ? [_("Logged out")] : page.lost ? [_("No contact")] : [status().waiting, ending];
  const wanted = [...waiting, title].filter(Boolean).join(" · ");
  if (document.title !== wanted) document.title = wanted;
}

function showTests() {
  const dialog = showOver(document.getElementById("sound-form").innerHTML);
  dialog.addEventListener("click", ({ target }) => target.dataset.test && play(target.dataset.test));
}
