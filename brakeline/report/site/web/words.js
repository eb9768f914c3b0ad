// The test procedure's own words, explained where they appear.

// Each is a pattern that finds the word in either language, its name, and its meaning.
const WORDS = {
  ladder: [
    /\bladders?\b|試験車速の順/i,
    ["Ladder", "試験車速の順序"],
    ["the speeds of one scenario and system, driven from the lowest upward.", "同じシナリオ・装置の試験車速を、低い方から順に実施します。"],
  ],
  passed: [
    /\bpass(ed|es)\b|パス/i,
    ["Passed", "パス"],
    ["not driven, and counted as avoided, because the speeds 5 km/h below and above were both avoided.", "5 km/h下と上の車速でともに衝突を回避したため、走行せずに回避扱いとすることです。"],
  ],
  reading: [
    /\breading:|解釈/i,
    ["Reading", "解釈"],
    ["Brakeline's own decision, where the test method is silent or unclear.", "試験方法に規定がない、または不明確な点についてのBrakelineの判断です。"],
  ],
  assumed: [
    /\bassumed:|仮定：/i,
    ["Assumed", "仮定"],
    ["a value that the documents at hand do not give.", "入手した資料に記載がないため、仮に定めた値です。"],
  ],
  predata: [
    /pre-data|事前データ/i,
    ["Pre-data", "事前データ"],
    ["the maker's own results, handed in before the test.", "自動車製作者等が試験の前に提出する試験結果です。"],
  ],
};

// A note that explains those of the words that the texts use, or nothing.
function wordsIn(...texts) {
  const all = texts.flat().join("\n");
  const used = Object.values(WORDS).filter(([pattern]) => pattern.test(all));
  return used.length > 0 && h("p.note.words", used.map(([, name, meaning]) => h("span", h("b", t(...name), t(": ", "：")), t(...meaning), " ")));
}
