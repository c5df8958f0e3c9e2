// Finds text that cannot be read in the open dialog, or else on the page. Returns a line for each finding.
() => {
  const root = [...document.querySelectorAll("dialog[open]")].at(-1) ?? document.body;
  const SLACK = 1.5;
  const BOXES = "button, td, th, .panel, .silo, .top, .strip, dialog, svg";
  const findings = new Set();
  const quoted = (text) => `"${text.trim().replace(/\s+/g, " ").slice(0, 60)}"`;
  const isShown = (element) => element.checkVisibility({ visibilityProperty: true });

  // Each line of each text. Lines of different layers, such as a sticky heading and its rows, may overlap.
  const lines = [];
  const walker = document.createTreeWalker(root, NodeFilter.SHOW_TEXT);
  for (let node; (node = walker.nextNode()); ) {
    const element = node.parentElement;
    if (!node.data.trim() || !isShown(element) || element.closest("title, option, textarea, pre, #toast")) continue;
    const range = new Range();
    range.setStart(node, node.data.search(/\S/));
    range.setEnd(node, node.data.trimEnd().length);
    for (const { left, right, top, bottom, height, width } of range.getClientRects()) {
      // A font's box is higher than its letters.
      const line = { node, left, right, top: top + height / 5, bottom: bottom - height / 5, layer: null };
      if (width > SLACK && check(line, element)) lines.push(line);
    }
  }

  // Whether it takes part in the search for overlaps.
  function check(line, element) {
    const box = element.closest(BOXES);
    // An excerpt says that it is one, and its whole is a press away.
    const mayBeCut = element.closest("[data-excerpt]");
    let scrolls = false;
    for (let around = element; around; around = around.parentElement) {
      const style = getComputedStyle(around);
      const { left, right, top, bottom } = around.getBoundingClientRect();
      const sideways = line.left < left - SLACK || line.right > right + SLACK;
      scrolls ||= style.overflowY === "auto";
      const upOrDown = !scrolls && (line.top < top - SLACK || line.bottom > bottom + SLACK);
      const hides = ["hidden", "clip"].includes(style.overflowX) || style.clipPath !== "none";
      if (hides && mayBeCut) return false;
      if (hides && (sideways || upOrDown)) findings.add(`clipped: ${quoted(line.node.data)}`);
      else if (around === box && (sideways || upOrDown)) findings.add(`outside its box: ${quoted(line.node.data)}`);
      else if (sideways && (style.overflowX === "auto" || around === document.documentElement)) {
        findings.add(`needs scrolling sideways: ${around.className || around.localName}`);
        return false;
      }
      if (["sticky", "fixed"].includes(style.position) || style.overflowY === "auto") line.layer ??= around;
      if (style.position === "fixed") break;
    }
    return true;
  }

  lines.sort((a, b) => a.top - b.top);
  const inHeader = (line) => Boolean(line.node.parentElement.closest("header"));
  lines.forEach((a, n) => {
    for (let m = n + 1; m < lines.length && lines[m].top < a.bottom - SLACK; m++) {
      const b = lines[m];
      const sameLayer = a.layer === b.layer || (inHeader(a) && inHeader(b));
      if (sameLayer && a.node !== b.node && Math.min(a.right, b.right) - Math.max(a.left, b.left) > SLACK) {
        findings.add(`overlapping: ${quoted(a.node.data)} and ${quoted(b.node.data)}`);
      }
    }
  });

  const ruler = new OffscreenCanvas(1, 1).getContext("2d");
  for (const select of [...root.querySelectorAll("select")].filter(isShown)) {
    if (getComputedStyle(select).appearance === "base-select" && select.scrollWidth <= select.clientWidth) continue;
    ruler.font = getComputedStyle(select).font || `${getComputedStyle(select).fontSize} sans-serif`;
    const cut = [...select.options].find(({ text }) => ruler.measureText(text).width > select.clientWidth - 36);
    if (cut) findings.add(`clipped in a list: ${quoted(cut.text)}`);
  }

  // A label that is not its name in full has that name in `data-name`.
  const meanings = new Map();
  const asRead = (text) => text.normalize("NFKC").replace(/\p{Cf}/gu, "").replace(/\s+/g, " ").trim();
  for (const label of root.querySelectorAll("bdi, [data-name], select option")) {
    if (!isShown(label.closest("select") ?? label)) continue;
    const written = [...label.childNodes].filter((node) => node.localName !== "title").map((node) => node.textContent).join("");
    const read = asRead(written);
    if (read) meanings.set(read, (meanings.get(read) ?? new Set()).add(label.dataset.name ?? written.trim()));
  }
  for (const [read, names] of meanings) {
    if (names.size > 1) findings.add(`identical: ${quoted(read)} stands for ${JSON.stringify([...names].slice(0, 3))}`);
  }
  return [...findings];
}
