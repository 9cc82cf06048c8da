// Which catalogue suits a language tag, and which way its script runs.

const RIGHT_TO_LEFT = /Adlm|Arab|Hebr|Nkoo|Rohg|Syrc|Thaa/;

/** The tag's parts, with the likely ones filled in. `Intl` knows that iw is he, but not these. */
function parse(tag) {
  const given = new Intl.Locale(tag.replace(/^no\b/i, "nb").replace(/^tl\b/i, "fil"));
  const { language, script, region } = given.maximize();
  return { tag, given, language, script, region };
}

/** The offered tag that is nearest to the wish, or undefined if none is of its language. */
export function nearest(wish, offered) {
  try {
    const { given, language, script, region } = parse(wish);
    const related = offered.map(parse).filter((each) => each.language === language);
    const legible = related.filter((each) => each.script === script);
    return (
      related.find((each) => each.given.baseName === given.baseName) ??
      legible.find((each) => each.given.region === region) ??
      legible.find((each) => !each.given.region) ??
      legible[0] ??
      related.find((each) => each.given.baseName === language)
    )?.tag;
  } catch {
    // The wish is missing, or is no language tag.
  }
}

export const direction = (tag) => (RIGHT_TO_LEFT.test(parse(tag).script) ? "rtl" : "ltr");
