// Did the job work?

function jobCard() {
  const release = programme.release;
  const failed = release.output_checks.filter((check) => check.unexpected).length;
  const checks = fixed(release.output_checks.length);
  return card(
    t("This release", "このリリース"),
    facts([
      [t("Published", "公開"), joined([inJapan(release.created_at), term("mode", release.mode)])],
      [t("Files", "ファイル"), t(
        `${fixed(release.files_read)} of ${fixed(release.files)} read, ${fixed(release.files_removed)} removed`,
        `${fixed(release.files)}件中 ${fixed(release.files_read)}件を読み込み、${fixed(release.files_removed)}件を削除`,
      )],
      [t("Rejected by this job", "今回除外した入力"), release.job_rejects ? link(href("quality"), counted(release.job_rejects, "input", "件")) : t("Nothing", "なし")],
      [t("Output checks", "出力の検証"), failed
        ? badge("bad", t(`${failed} of ${checks} failed`, `${checks}項目中 ${failed}項目が不合格`))
        : badge("good", t(`All ${checks} passed`, `全${checks}項目が合格`))],
    ]),
  );
}
