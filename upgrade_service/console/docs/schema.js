// Draws a JSON Schema as a tree of folding sections.

import { h } from "../lib/dom.js";

const nameIn = (reference) => reference.split("/").pop();
const resolve = (spec, schema) =>
  schema.$ref ? spec.components.schemas[nameIn(schema.$ref)] : schema;

export function shape(spec, schema) {
  return h(
    "div.shape",
    {},
    !schema.$ref && h("code", {}, typeName(spec, schema)),
    parts(spec, schema),
  );
}

function typeName(spec, schema) {
  if (schema.$ref) return resolve(spec, schema).title;
  if (schema.enum) return schema.enum.map((value) => JSON.stringify(value)).join(" | ");
  if (schema.anyOf) return [...new Set(schema.anyOf.map((one) => typeName(spec, one)))].join(" | ");
  if (schema.items) return `[${typeName(spec, schema.items)}]`;
  return schema.format ?? schema.type;
}

/** Return a folding list of fields for each named object that a schema refers to. */
function parts(spec, schema) {
  const references = (part) =>
    part.$ref ? [part.$ref] : [part.anyOf, part.items].flat().filter(Boolean).flatMap(references);
  return [...new Set(references(schema))].map(($ref) => {
    const object = resolve(spec, { $ref });
    const fields = Object.entries(object.properties).map(([name, type]) =>
      h(
        "li",
        {},
        h("code.strong", {}, name, !object.required.includes(name) && "?"),
        " ",
        h("code", {}, typeName(spec, type)),
        parts(spec, type),
      ),
    );
    const about = object.description && h("p.quiet", {}, object.description.replaceAll("`", ""));
    return h("details", {}, h("summary", {}, object.title), about, h("ul", {}, fields));
  });
}
