// JSON Schema as a tree that opens, and as an example.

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

/** The required fields, with values to start from. */
export function example(spec, reference) {
  const schema = resolve(spec, reference);
  if (schema.examples || schema.enum) return (schema.examples ?? schema.enum)[0];
  if (schema.anyOf) return example(spec, schema.anyOf[0]);
  if (schema.items) return [example(spec, schema.items)];
  if (schema.properties) {
    const fields = schema.required.map((name) => [name, example(spec, schema.properties[name])]);
    return Object.fromEntries(fields);
  }
  if (schema.format === "date-time") return new Date().toISOString();
  return schema.type === "string" ? "text" : 0;
}

function typeName(spec, schema) {
  if (schema.$ref) return resolve(spec, schema).title;
  if (schema.enum) return schema.enum.map((value) => JSON.stringify(value)).join(" | ");
  if (schema.anyOf) return [...new Set(schema.anyOf.map((one) => typeName(spec, one)))].join(" | ");
  if (schema.items) return `[${typeName(spec, schema.items)}]`;
  return schema.format ?? schema.type;
}

/** The named objects that a schema mentions, each of which opens to its fields. */
function parts(spec, schema) {
  const references = (each) =>
    each.$ref ? [each.$ref] : [each.anyOf, each.items].flat().filter(Boolean).flatMap(references);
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
