// The page's choices, kept after `#/ops?` so that a reload or a copied link shows the same.
// A browser sends that part of an address to no server.

const parameters = () => new URLSearchParams(location.hash.replace(/^[^?]*/, ""));

export const fromAddress = (name) => parameters().get(name) ?? "";

/** Write these choices to the address, and drop empty ones, with no new step in the history. */
export function keepInAddress(choices) {
  const all = Object.entries({ ...Object.fromEntries(parameters()), ...choices });
  const query = `${new URLSearchParams(all.filter(([, value]) => value))}`;
  history.replaceState(null, "", query ? `#/ops?${query}` : "#/ops");
}
