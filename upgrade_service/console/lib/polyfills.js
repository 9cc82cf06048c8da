// Polyfills for what Chromium 87 lacks, each only as complete as the console needs.

/** Add to `target` each of these methods that it lacks. */
function supply(target, methods) {
  for (const [name, value] of Object.entries(methods)) {
    if (name in target) continue;
    Object.defineProperty(target, name, { value, writable: true, configurable: true });
  }
}

supply(Array.prototype, {
  at(index) {
    return this[index < 0 ? this.length + index : index];
  },
  findLast(test) {
    return this[this.findLastIndex(test)];
  },
  findLastIndex(test) {
    return this.map((item, index) => Boolean(test(item, index))).lastIndexOf(true);
  },
  toReversed() {
    return [...this].reverse();
  },
  toSorted(compare) {
    return [...this].sort(compare);
  },
  toSpliced(...change) {
    const copy = [...this];
    copy.splice(...change);
    return copy;
  },
});

supply(Object, {
  hasOwn: (object, name) => Object.getOwnPropertyDescriptor(object, name) !== undefined,
});

supply(Map, {
  groupBy(items, keyOf) {
    const groups = new Map();
    for (const item of items) {
      const key = keyOf(item);
      if (!groups.has(key)) groups.set(key, []);
      groups.get(key).push(item);
    }
    return groups;
  },
});

supply(AbortSignal, {
  timeout(ms) {
    const controller = new AbortController();
    setTimeout(() => controller.abort(), ms);
    return controller.signal;
  },
});

supply(URL, {
  canParse(address) {
    try {
      return Boolean(new URL(address));
    } catch {
      return false;
    }
  },
});

supply(Element.prototype, {
  checkVisibility() {
    return this.getClientRects().length > 0;
  },
});

supply(window, {
  reportError(error) {
    setTimeout(() => {
      throw error;
    });
  },
});
