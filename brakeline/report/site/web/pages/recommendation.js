// The study's verdict in words. The figures are those of study_verdicts and study_comparison.

const subjectText = ({ protocol, system }) => t(`${term("protocol", protocol).toLowerCase()} ${system} tests`, `${term("protocol", protocol)}の${system}試験`);
const quoted = (strategy) => t(`“${term("strategy", strategy)}”`, `「${term("strategy", strategy)}」`);
const pointsText = (points, write = decimals(2)) => t(`${write(points)} point${write(points) === "1" ? "" : "s"}`, `${write(points)}点`);
const inStrategyOrder = (rows) => Object.keys(TERMS.strategy).flatMap((strategy) => where(rows, { strategy }));

// Verdicts over all years, the one with the most finished vehicles first.
const verdictsByEvidence = () => where(programme.verdicts, { fiscal_year: null }).sort((a, b) => b.vehicles - a.vehicles || b.vehicles_left_out - a.vehicles_left_out);
const hasEnoughForStudy = () => programme.verdicts.some((verdict) => verdict.verdict !== "too_few_vehicles");

// Such as "under 1 point".
function toleranceText({ tolerated_points, tolerance_inclusive }) {
  if (tolerated_points == null) return t("within the tolerance", "許容誤差以内");
  const points = pointsText(tolerated_points, plain);
  return tolerance_inclusive === false ? t(`under ${points}`, `${points}未満`) : t(`within ${points}`, `${points}以内`);
}

// `row` compares one strategy with the runs as they were driven.
function findingText(row) {
  const [within, tolerance] = [fixed(row.vehicles_within_tolerance), toleranceText(row)];
  const [saves, change] = [row.run_reduction_pct >= 0, percent(Math.abs(row.run_reduction_pct))];
  return t(
    `In ${subjectText(row)}, ${quoted(row.strategy)} would ${saves ? "save" : "add"} ${change} of runs, and keep the score error of ${within} of ${counted(row.vehicles, "vehicle")} ${tolerance}.`,
    `${subjectText(row)}を${quoted(row.strategy)}にすると、試験回数は${change}${saves ? "減り" : "増え"}、${fixed(row.vehicles)}台中${within}台の得点誤差が${tolerance}に収まります。`,
  );
}

// `rows` are the verdict's rows of study_comparison, one for each strategy.
function recommendationText(verdict, rows) {
  const subject = subjectText(verdict);
  if (verdict.verdict === "too_few_vehicles") {
    return t(
      `For ${subject}, too few vehicles are finished to recommend a strategy: ${fixed(verdict.vehicles)}, and it takes ${verdict.min_vehicles}.`,
      `${subject}は、試験を終えた車両が${fixed(verdict.vehicles)}台のため、試験方式を推奨できません（${verdict.min_vehicles}台以上必要）。`,
    );
  }
  const [best] = where(rows, { strategy: verdict.recommended });
  const opening = provisionalOf([verdict]).length ? t(`On provisional points, for ${subject}`, `暫定配点では、${subject}`) : t(`For ${subject}`, subject);
  if (!best) {
    return t(
      `${opening}, keep the median of three: no strategy saves runs and keeps every vehicle's score error ${toleranceText(rows[0])}.`,
      `${opening}には、試験回数を減らしつつ全車両の得点誤差を${toleranceText(rows[0])}に収める方式がないため、現行の方法を推奨します。`,
    );
  }
  return t(
    `${opening}, adopt ${quoted(best.strategy)}: it saves ${percent(best.run_reduction_pct)} of runs, and keeps the score error of all ${fixed(best.vehicles)} vehicles ${toleranceText(best)}.`,
    `${opening}には、試験回数が${percent(best.run_reduction_pct)}減り、${fixed(best.vehicles)}台すべての得点誤差が${toleranceText(best)}に収まる${quoted(best.strategy)}を推奨します。`,
  );
}

function reasonText(verdict) {
  const others = verdict.acceptable.split(";").filter((name) => name !== verdict.recommended).map(quoted).join(t(", ", ""));
  const why = verdict.reason === "saves_most"
    ? t("The recommended one saves over 5 percentage points more.", "推奨する方式は、削減率がこれを5ポイントを超えて上回ります。")
    : t("Of those that save within 5 percentage points of the best, the recommended one moves a whole score least.", "削減率が最大の方式から5ポイント以内の方式のうち、合計得点の誤差が最も小さい方式を推奨します。");
  return others ? t(`Also acceptable: ${others}. ${why}`, `${others}も基準を満たします。${why}`) : t("It is the only acceptable strategy.", "基準を満たす唯一の方式です。");
}

// Only the bound is an "up to". The other figures are the largest that these vehicles showed.
function riskText(row) {
  const seen = t(
    `The largest error seen is ${pointsText(row.worst_error)}. With passes and FCWS cases decided anew, the largest seen in a whole score is ${fixed(row.full_worst_error, 2)}.`,
    `確認された得点誤差の最大は${pointsText(row.worst_error)}です。パスとFCWS試験の要否を判定し直すと、合計得点では${pointsText(row.full_worst_error)}です。`,
  );
  const bound = row.full_error_bound > row.full_worst_error + 0.005 && t(
    ` It would also need ${counted(row.cases_missing, "case")} that nobody drove, so one of these scores could move by up to ${fixed(row.full_error_bound, 2)}.`,
    `実施されていない${fixed(row.cases_missing)}ケースも必要になるため、その結果によっては最大${pointsText(row.full_error_bound)}変わる可能性があります。`,
  );
  return [seen, bound];
}

function evidenceText(verdict) {
  const leftOut = verdict.vehicles_left_out;
  return [
    t(`${counted(verdict.vehicles, "finished vehicle")} counted. `, `試験を終えた${fixed(verdict.vehicles)}台が対象です。`),
    leftOut > 0 && t(`${counted(leftOut, "unfinished vehicle")} left out. `, `試験中の${fixed(leftOut)}台は含みません。`),
    verdict.recommended && t(
      `With 95% confidence, at most ${fixed(Math.ceil(verdict.outside_limit_pct))}% of further vehicles would fall outside the tolerance. `,
      `今後の車両のうち許容誤差を超えるものは、信頼度95%で${fixed(Math.ceil(verdict.outside_limit_pct))}%以下です。`,
    ),
    verdict.verdict !== "too_few_vehicles" && provisionalOf([verdict]).length > 0 && t("The official points table may change this verdict.", "公式の配点では判断が変わる可能性があります。"),
  ];
}

// The recommendation in one sentence, and under it why, what it risks and how sure it is.
function recommendation(verdict, ...more) {
  const question = h("p.eyebrow", t("Can we drive fewer runs?", "試験回数は減らせるか"));
  if (!verdict) {
    const why = t("The study needs a case that was driven under a median-of-three edition.", "検討には、3回の中央値を採用する版で実施した試験結果が必要です。");
    return h("div.hero", question, h("h1", t("There is nothing to replay yet.", "試算できる試験結果はまだありません。")), h("p", why));
  }
  const rows = where(programme.findings, { protocol: verdict.protocol, system: verdict.system });
  const [[best], [closest]] = [verdict.recommended, verdict.nearest].map((strategy) => where(rows, { strategy }));
  return h("div.hero", question, h("h1", recommendationText(verdict, rows)), facts([
    best && [t("Why this one", "推奨の理由"), reasonText(verdict)],
    best && [t("What it risks", "得点への影響"), riskText(best)],
    !best && closest && [t("The nearest", "基準に最も近い方式"), findingText(closest)],
    [t("How sure", "根拠の確かさ"), evidenceText(verdict)],
  ]), best && wordsIn(riskText(best)), more);
}
