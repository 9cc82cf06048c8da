// Refuses the JavaScript and CSS that the oldest browsers of docs/console.md lack.

import { createRequire } from "node:module";
import css from "@eslint/css";
import esX from "eslint-plugin-es-x";

const mdn = createRequire(import.meta.url)("@mdn/browser-compat-data");

// As console/lib/polyfills.js supplies them.
const POLYFILLS = [
  ...["at", "findLast", "findLastIndex", "toReversed", "toSorted", "toSpliced", "checkVisibility"],
  ...["Object.hasOwn", "Map.groupBy", "AbortSignal.timeout", "URL.canParse", "reportError"],
];

/** Return rules against the globals, static members and methods that MDN says a browser lacks. */
function missingApis(browser, version, supplied = []) {
  const has = ({ __compat }) =>
    [__compat.support[browser] ?? []].flat().some((each) => {
      const plain = !(each.flags || each.prefix || each.alternative_name || each.version_removed);
      return plain && Number.parseFloat(`${each.version_added}`.replace("≤", "")) <= version;
    });
  const [globals, statics, methods, known] = [[], [], new Set(), new Set()];
  const { builtins } = mdn.javascript;
  for (const [owner, feature] of Object.entries({ ...mdn.api, ...builtins, ...builtins.Intl })) {
    if (!feature.__compat) continue;
    if (!has(feature) && owner in builtins.Intl) statics.push(`Intl.${owner}`);
    else if (!has(feature)) globals.push(owner);
    for (const [key, member] of Object.entries(feature)) {
      if (!member.__compat) continue;
      const name = key.replace(/_static$/, "");
      const onPrototype = !(owner in builtins) || /prototype/.test(member.__compat.spec_url);
      const isStatic = name !== key || !onPrototype;
      if (isStatic) has(member) || statics.push(`${owner}.${name}`);
      else if (has(member)) known.add(name);
      else if (has(feature)) methods.add(name);
    }
  }
  const lacking = (names) => [...names].filter((name) => !supplied.includes(name));
  const message = `${browser} ${version} lacks it.`;
  // With no types to go by, a method passes if anything in that browser has one of its name.
  const calls = lacking(methods).filter((name) => !known.has(name) && /^\w+$/.test(name));
  const selectors = [`CallExpression[callee.property.name=/^(${calls.join("|")})$/]`];
  if (!has(mdn.api.EventTarget.addEventListener.options_parameter.options_signal_parameter)) {
    const name =
      ":matches([callee.name=addEventListener], [callee.property.name=addEventListener])";
    selectors.push(`CallExpression${name} > ObjectExpression > Property[key.name=signal]`);
  }
  return {
    "no-restricted-globals": ["error", ...lacking(globals).map((name) => ({ name, message }))],
    "no-restricted-properties": [
      "error",
      ...lacking(new Set(statics)).map((name) => {
        const [object, property] = name.split(".");
        return { object, property, message };
      }),
    ],
    "no-restricted-syntax": ["error", ...selectors.map((selector) => ({ selector, message }))],
  };
}

/** Both browsers read ES2022, but for these and one more each. */
function scripts(files, rules) {
  return {
    files,
    languageOptions: { ecmaVersion: 2022 },
    plugins: { "es-x": esX },
    rules: {
      "es-x/no-class-static-block": "error",
      "es-x/no-private-in": "error",
      "es-x/no-regexp-d-flag": "error",
      ...rules,
    },
  };
}

/** What every browser had by the end of `available`, and what this one had besides. */
function styles(files, options) {
  return {
    files,
    language: "css/css",
    plugins: { css },
    rules: { "css/use-baseline": ["error", options] },
  };
}

export default [
  scripts(["console/**/*.js"], {
    ...missingApis("chrome", 87, POLYFILLS),
    "es-x/no-top-level-await": "error",
  }),
  {
    files: ["console/browser-check.js", "my/old-browser.js"],
    languageOptions: { ecmaVersion: 5, sourceType: "script" },
  },
  styles(["console/**/*.css"], {
    available: 2020,
    allowProperties: [
      ...["inset", "outline", "overflow-wrap", "break-after"],
      ...["margin-block", "padding-block", "padding-inline"],
    ],
    allowSelectors: ["backdrop", "focus-visible"],
  }),
  scripts(["my/**/*.js"], {
    ...missingApis("safari_ios", 15),
    "es-x/no-regexp-lookbehind-assertions": "error",
  }),
  styles(["my/**/*.css"], {
    available: 2021,
    // Without `accent-color` or `:focus-visible`, Safari draws its own tick and focus ring.
    allowProperties: ["outline", "overflow-wrap", "word-break", "accent-color"],
    allowSelectors: ["focus-visible"],
  }),
];
