// JSON Patch (RFC 6902), as far as the service uses it: `add`, `remove` and `replace`.

/** Return a copy of `value` with the patch applied. An open dialog may still hold the original. */
export function patched(value, operations) {
  return operations.reduce(
    (sofar, operation) => applied(sofar, stepsOf(operation.path), operation),
    value,
  );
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
