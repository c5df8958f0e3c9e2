// Updates the DOM to match new HTML. Nodes are reused, so they keep their focus, their scroll position
// and their typed text. An element with `data-key` is never reused for one with another key.

const keyOf = (node) => `${node.nodeName} ${node.getAttribute?.("data-key") ?? ""}`;

// These are set by the script, not by the server.
const CLIENT_ATTRIBUTES = new Set(["disabled", "data-settling", "data-busy"]);

export function morph(element, html) {
  const template = document.createElement("template");
  template.innerHTML = html;
  morphChildren(element, template.content);
}

function morphChildren(live, wanted) {
  const spare = new Map();
  for (const node of [...live.childNodes].reverse()) {
    const key = keyOf(node);
    if (!spare.has(key)) spare.set(key, []);
    spare.get(key).push(node);
  }
  const nodes = [...wanted.childNodes].map((node) => {
    const kept = spare.get(keyOf(node))?.pop();
    return kept ? morphNode(kept, node) : node;
  });
  for (const left of spare.values()) left.forEach((node) => node.remove());

  // Moving a node takes its focus away, so the others move around the one that has it.
  const fixed = nodes.find((node) => node.contains(document.activeElement));
  let cursor = live.firstChild;
  for (const node of nodes) {
    if (node === cursor || node === fixed) cursor = node.nextSibling;
    else live.insertBefore(node, cursor);
  }
}

function morphNode(live, wanted) {
  if (live.nodeType !== Node.ELEMENT_NODE) {
    if (live.nodeValue !== wanted.nodeValue) live.nodeValue = wanted.nodeValue;
  } else if (!live.isEqualNode(wanted)) {
    for (const name of live.getAttributeNames()) {
      if (!wanted.hasAttribute(name) && !CLIENT_ATTRIBUTES.has(name)) live.removeAttribute(name);
    }
    for (const { name, value } of wanted.attributes) {
      if (live.getAttribute(name) !== value) live.setAttribute(name, value);
    }
    morphChildren(live, wanted);
  }
  return live;
}
