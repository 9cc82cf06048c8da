// Builds and updates elements. No text is parsed as HTML, so whatever a user typed stays text.

/** Build an element, as in `h("a.link", { href }, "Go")`. False or null parts are left out. */
export function h(selector, attributes = {}, ...children) {
  const [tag, ...classes] = selector.split(".");
  const element = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (value === false || value == null) continue;
    if (name.startsWith("on")) element[name] = value;
    else if (name.startsWith("--")) element.style.setProperty(name, value);
    else element.setAttribute(name === "key" ? "data-key" : name, value === true ? "" : value);
  }
  if (classes.length) element.classList.add(...classes);
  element.append(...nodes(children));
  return element;
}

/**
 * Make `parent` hold these children. Nodes with the same tag and `key` are kept and updated, so
 * that a live update disturbs neither the focus, nor a scroll position, nor a click in progress.
 */
export function render(parent, ...children) {
  const focused = document.activeElement;
  update(parent, nodes(children));
  if (focused !== document.activeElement && focused.isConnected) {
    focused.focus({ preventScroll: true });
  }
}

/** Return a table. A heading that begins with ">" marks a column of numbers. */
export function table(label, headings, rows) {
  const heading = (text) =>
    h("th", { scope: "col", class: text.startsWith(">") && "number" }, text.replace(/^>/, ""));
  return h(
    "table",
    { "aria-label": label },
    h("thead", {}, h("tr", {}, headings.map(heading))),
    h("tbody", {}, rows),
  );
}

export function field(label, control) {
  return h("label.field", {}, h("span", {}, label), control);
}

export function options(pairs, selected) {
  return pairs.map(([value, text]) => h("option", { value, selected: value === selected }, text));
}

export function tag(tone, text) {
  return h(`span.tag.${tone}`, {}, text);
}

function nodes(children) {
  return children
    .flat(Number.POSITIVE_INFINITY)
    .filter((child) => child !== false && child != null && child !== "")
    .map((child) => (child instanceof Node ? child : document.createTextNode(child)));
}

/** Make `wanted` the children of `parent`, reusing old nodes of the same tag and key. */
function update(parent, wanted) {
  const identity = (node) => `${node.nodeName} ${node.dataset?.key ?? ""}`;
  const spare = new Map();
  for (const node of parent.childNodes) {
    if (!spare.has(identity(node))) spare.set(identity(node), []);
    spare.get(identity(node)).push(node);
  }
  const placed = wanted.map((fresh) => {
    const old = spare.get(identity(fresh))?.shift();
    return old ? refresh(old, fresh) : fresh;
  });
  for (const unused of [...spare.values()].flat()) unused.remove();
  let next = parent.firstChild;
  for (const node of placed) {
    if (node === next) next = node.nextSibling;
    else parent.insertBefore(node, next);
  }
}

/** Copy the attributes, click handler and children of `fresh` to `old`, and return `old`. */
function refresh(old, fresh) {
  if (!(old instanceof Element)) {
    if (old.data !== fresh.data) old.data = fresh.data;
    return old;
  }
  for (const name of old.getAttributeNames()) {
    if (name !== "open" && !fresh.hasAttribute(name)) old.removeAttribute(name);
  }
  for (const { name, value } of fresh.attributes) {
    if (name === "open" || old.getAttribute(name) === value) continue; // the reader opens and shuts
    if (name === "style") old.style.cssText = value;
    else old.setAttribute(name, value);
  }
  old.onclick = fresh.onclick;
  update(old, [...fresh.childNodes]);
  return old;
}
