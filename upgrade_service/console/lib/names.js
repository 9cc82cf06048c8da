// Comparing passengers' names, and telling apart those who share one.

const SPELLED_OUT = { ä: "ae", ö: "oe", ü: "ue", å: "aa", ø: "oe" };
// Letters that Unicode does not take apart into a plain letter and an accent.
const PLAIN = { ß: "ss", æ: "ae", œ: "oe", þ: "th", ø: "o", ł: "l", đ: "d", ð: "d", ı: "i" };
const NO_LETTER = /[^\p{L}\p{N}]|\p{Lm}/gu; // Unicode counts some apostrophes as letters

/** Return a name's two search forms, in small letters and digits: "Dürr" as "durr" and "duerr". */
export function spellings(text) {
  const swapped = (letters, table) => letters.replace(/./gu, (letter) => table[letter] ?? letter);
  const small = text.normalize("NFKC").toLowerCase();
  return [small, swapped(small, SPELLED_OUT)].map((each) =>
    swapped(each, PLAIN).normalize("NFD").replace(NO_LETTER, ""),
  );
}

/** Return the passengers, adding a `distinction`, such as a locator, to those who share a name. */
export function distinguishNamesakes(passengers) {
  const bySpelling = new Map();
  const groups = passengers.map((passenger) =>
    spellings(passenger.name || "")
      .filter(Boolean)
      .map((spelling) => {
        if (!bySpelling.has(spelling)) bySpelling.set(spelling, new Set());
        return bySpelling.get(spelling).add(passenger);
      }),
  );
  return passengers.map((passenger, n) => {
    const others = groups[n].flatMap((group) => [...group]).filter((each) => each !== passenger);
    if (others.length === 0) return passenger;
    const isUnique = (key) => passenger[key] && others.every((o) => o[key] !== passenger[key]);
    return { ...passenger, distinction: passenger[["locator", "seat", "id"].find(isUnique)] };
  });
}
