// Which catalogue suits a language tag, and which way its script runs.

const RIGHT_TO_LEFT = /Adlm|Arab|Hebr|Nkoo|Rohg|Syrc|Thaa/;

// Return a language tag's language, script and region, with the likely ones filled in.
// `Intl` knows that iw is he, but not that no is nb or that tl is fil.
function parse(tag) {
  const given = new Intl.Locale(tag.replace(/^no\b/i, "nb").replace(/^tl\b/i, "fil"));
  const { language, script, region } = given.maximize();
  return { tag, given, language, script, region };
}

/** Return the offered language tag nearest to `wish`, or undefined if none is of its language. */
export function nearest(wish, offered) {
  try {
    const { given, language, script, region } = parse(wish);
    const related = offered.map(parse).filter((offer) => offer.language === language);
    const legible = related.filter((offer) => offer.script === script);
    return (
      related.find((offer) => offer.given.baseName === given.baseName) ??
      legible.find((offer) => offer.given.region === region) ??
      legible.find((offer) => !offer.given.region) ??
      legible[0] ??
      related.find((offer) => offer.given.baseName === language)
    )?.tag;
  } catch {
    // The wish is missing, or is no language tag.
  }
}

export const direction = (tag) => (RIGHT_TO_LEFT.test(parse(tag).script) ? "rtl" : "ltr");
