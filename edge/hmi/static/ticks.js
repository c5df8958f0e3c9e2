// Time that also passes in a background tab. There a browser may run a page's timers only once a minute,
// but it does not slow those of a worker.

const worker = new Worker(new URL("./ticks-worker.js", import.meta.url));

export const onTick = (listener) => worker.addEventListener("message", listener);

export function sleep(ms) {
  const until = performance.now() + ms;
  return new Promise((resolve) => {
    const wake = () => (worker.removeEventListener("message", wakeIfDue), resolve());
    const wakeIfDue = () => performance.now() >= until && wake();
    onTick(wakeIfDue);
    setTimeout(wake, ms);
  });
}
