// The study's advice. Its sentences come worded from brakeline/study/advice.py, and nothing here decides anything.

const quoted = (strategy) => t("“{name}”", { name: term("strategy", strategy) });

// The built-in strategies come first, as they are listed, and then users' own.
function inStrategyOrder(rows) {
  const names = new Set([...Object.keys(TERMS.strategy), ...distinct(rows, "strategy")]);
  return [...names].flatMap((strategy) => where(rows, { strategy }));
}

// Verdicts over all years, the one with the most finished vehicles first.
const verdictsByEvidence = () => where(programme.verdicts, { fiscal_year: null }).sort((a, b) => b.vehicles - a.vehicles || b.vehicles_left_out - a.vehicles_left_out);
const hasEnoughForStudy = () => programme.verdicts.some((verdict) => verdict.verdict !== "too_few_vehicles");

// One part of a verdict's advice, such as its `saving`. It is empty where the verdict has none.
function adviceText({ protocol, system, fiscal_year }, part) {
  return stored(where(programme.advice, { protocol, system, fiscal_year, part })[0]?.text);
}

// `row` compares one strategy with the runs as they were driven.
function findingText(row) {
  const [strategy, change] = [quoted(row.strategy), percent(Math.abs(row.run_reduction_pct))];
  const [within, vehicles] = [fixed(row.vehicles_within_tolerance), counted(row.vehicles, "vehicle")];
  return row.run_reduction_pct >= 0
    ? t("{strategy} would save {change} of runs, and keep {within} of {vehicles} within the tolerance.", { strategy, change, within, vehicles })
    : t("{strategy} would add {change} of runs, and keep {within} of {vehicles} within the tolerance.", { strategy, change, within, vehicles });
}

// The advice in one sentence, and under it the saving, the risk, the noise and the grounds.
function recommendation(verdict, ...more) {
  const question = t("Can we drive fewer runs?");
  if (!verdict) {
    const why = t("The study needs a case that was driven under a median-of-three edition.");
    return h("div.hero", h("p.eyebrow", question), h("h1", t("There is nothing to replay yet.")), h("p", why));
  }
  const parts = ["saving", "risk", "noise", "reason", "limits"].map((part) => [term("advice_part", part), adviceText(verdict, part)]).filter(([, text]) => text);
  const subject = joined([question, term("protocol", verdict.protocol), verdict.system]);
  return h("div.hero", h("p.eyebrow", subject), h("h1", adviceText(verdict, "decision")), facts(parts), wordsIn(parts.map(([, text]) => text)), more);
}
