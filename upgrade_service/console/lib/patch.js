// JSON Patch (RFC 6902), as far as the service uses it: `add`, `remove` and `replace`.

/** A new value. The old one stays as it was, since an open review or a comparison may hold it. */
export function patched(value, operations) {
  return operations.reduce((sofar, each) => applied(sofar, stepsOf(each.path), each), value);
}

function stepsOf(pointer) {
  const steps = pointer.split("/").slice(1);
  return steps.map((step) => step.replaceAll("~1", "/").replaceAll("~0", "~"));
}

function applied(node, [step, ...rest], operation) {
  if (step === undefined) return operation.value;
  const op = rest.length > 0 ? "replace" : operation.op;
  const put = op === "remove" ? [] : [applied(node[step], rest, operation)];
  if (Array.isArray(node)) {
    return node.toSpliced(step === "-" ? node.length : step, op === "add" ? 0 : 1, ...put);
  }
  const copy = { ...node, [step]: put[0] };
  if (op === "remove") delete copy[step];
  return copy;
}
