// The test procedure's own words, explained where they appear.

// Each is a pattern that finds the word in either language, its name, and its meaning.
const explainedWords = () => [
  [/\bladders?\b|試験車速の順/i, t("Ladder"), t("the speeds of one scenario and system, driven from the lowest upward.")],
  [/\bpass(ed|es)\b|パス/i, t("Passed"), t("not driven, and counted as avoided, because the speeds 5 km/h below and above were both avoided.")],
  [/\breading:|解釈/i, t("Reading"), t("Brakeline's own decision, where the test method is silent or unclear.")],
  [/\bassumed:|仮定：/i, t("Assumed"), t("a value that the documents at hand do not give.")],
  [/pre-data|事前データ/i, t("Pre-data"), t("the maker's own results, handed in before the test.")],
];

// A note that explains those of the words that the texts use, or nothing.
function wordsIn(...texts) {
  const all = texts.flat().join("\n");
  const used = explainedWords().filter(([pattern]) => pattern.test(all));
  return used.length > 0 && h("p.note.words", used.map(([, name, meaning]) => h("span", h("b", name, t(": ")), meaning, " ")));
}
