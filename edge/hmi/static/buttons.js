// Which buttons may be pressed. Each lists in `data-needs` what it needs: `operator`, `alarm` or `plc`.

// About the time it takes to notice a change and stop a finger that is already moving.
const SETTLE_MS = 1200;
const MOVED_PX = 12;

const timers = new WeakMap();

export function updateDisabled() {
  const blocked = document.querySelector("[data-blocked]").dataset.blocked.split(" ").filter(Boolean);
  const { role, lost, lapsed } = document.body.dataset;
  document.body.classList.toggle("stale", Boolean(lost) || blocked.includes("alarm"));
  for (const control of document.querySelectorAll("[data-needs]")) {
    const unmet = lost || control.dataset.needs.split(" ").some((need) => blocked.includes(need));
    // A field stays enabled during a fault, so that it keeps its focus and its text.
    const locked = control.tagName === "BUTTON" && (unmet || control.closest("[data-unready]") && (control.type === "submit" || "whatIf" in control.dataset));
    // A screen that has become view only keeps its buttons, and they ask for the login.
    control.disabled = (role === "viewer" && !lapsed) || Boolean(locked);
  }
}

// Apply a change to the page. An action button that appears or moves is ignored for a moment, because the
// operator may have been about to press something else in that place.
export function withPressDelay(change) {
  const buttons = () => [...document.querySelectorAll("main button[data-post]")];
  const before = new Map(buttons().map((button) => [button, button.getBoundingClientRect()]));
  change();
  for (const button of buttons()) {
    const was = before.get(button);
    const now = button.getBoundingClientRect();
    if (was && Math.hypot(now.x - was.x, now.y - was.y) < MOVED_PX) continue;
    clearTimeout(timers.get(button));
    button.toggleAttribute("data-settling", true);
    timers.set(button, setTimeout(() => button.removeAttribute("data-settling"), SETTLE_MS));
  }
}
