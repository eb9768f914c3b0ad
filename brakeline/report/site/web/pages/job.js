// Whether the last job of each kind worked.

const SILENT_MS = 26 * 3600e3; // a killed job reports nothing, so a night without word is a warning
let lastJobs = [];

// A summary older than a release of the same kind of job is of an earlier job.
const currentJobs = () =>
  lastJobs.filter((job) => job.mode !== programme.release.mode || Date.parse(job.updated_at) >= Date.parse(programme.release.created_at));

function jobLine(job) {
  const silent = job.mode !== "backfill" && job.status !== "stopped" && Date.now() - Date.parse(job.updated_at) > SILENT_MS;
  const tone = { failed: "bad", stopped: "idle" }[job.status] ?? (silent ? "doubt" : "good");
  const took = job.mode !== "watch" && t(`took ${fixed(job.duration_s)} s`, `所要 ${fixed(job.duration_s)} 秒`);
  const success = job.last_success_at ? inJapan(job.last_success_at) : t("never", "なし");
  return [
    term("mode", job.mode),
    [
      badge(tone, term("job", job.status)),
      ` ${joined([`${inJapan(job.updated_at)} (${ago(job.updated_at)})`, took])}`,
      silent && h("small", t("No word from it for over a day.", "1日以上、実行の記録がありません。")),
      job.status === "failed" && [h("small", sentence(job.error)), h("small", t(`Last success: ${success}`, `最後の成功：${success}`))],
    ],
  ];
}

function jobFacts() {
  const release = programme.release;
  const failed = release.output_checks.filter((check) => check.unexpected).length;
  const checks = fixed(release.output_checks.length);
  return facts([
    ...currentJobs().map(jobLine),
    [t("This release", "表示中の集計"), joined([inJapan(release.created_at), term("mode", release.mode)])],
    [t("Its files", "入力ファイル"), t(
      `${fixed(release.files_read)} of ${fixed(release.files)} read, ${fixed(release.files_removed)} removed`,
      `${fixed(release.files)}件中 ${fixed(release.files_read)}件を読み込み（なくなったファイル ${fixed(release.files_removed)}件）`,
    )],
    [t("Newly rejected", "新たに除外した入力"), release.job_rejects ? link(href("quality"), counted(release.job_rejects, "input", "件")) : t("Nothing", "なし")],
    [t("Notices", "お知らせ"), programme.notices ? link(href("quality"), counted(programme.notices, "notice", "件")) : t("None", "なし")],
    [t("Checks of the results", "集計結果の検算"), failed
      ? badge("bad", t(`${failed} of ${checks} failed`, `${checks}項目中 ${failed}項目が不合格`))
      : badge("good", t(`All ${checks} passed`, `全${checks}項目が合格`))],
  ]);
}

const jobCard = () => card(t("Did the last update work?", "集計処理の状況"), h("div", { id: "jobs" }, jobFacts()));

// A failure shows on every page, until a later release has made it good.
function drawJobs() {
  const failures = lastJobs.filter((job) => job.status === "failed" && Date.parse(job.updated_at) >= Date.parse(programme.release.created_at));
  const line = (job) =>
    h("p", h("strong", t(`${term("mode", job.mode)} failed at ${inJapan(job.updated_at)}.`, `${term("mode", job.mode)}が失敗しました（${inJapan(job.updated_at)}）。`)), " ", sentence(job.error));
  fill(part("failures"), failures.map(line));
  if (part("jobs")) fill(part("jobs"), jobFacts());
}
