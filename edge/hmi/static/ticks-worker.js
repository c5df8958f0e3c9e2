// The clock of ticks.js.

setInterval(() => postMessage(0), 250);
