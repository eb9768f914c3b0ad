// Whether the last job of each kind worked.

const SILENT_MS = 26 * 3600e3; // a killed job reports nothing, so a night without word is a warning
let lastJobs = [];

// A summary older than a release of the same kind of job is of an earlier job.
const currentJobs = () =>
  lastJobs.filter((job) => job.mode !== programme.release.mode || Date.parse(job.updated_at) >= Date.parse(programme.release.created_at));

function jobLine(job) {
  const silent = job.mode !== "backfill" && job.status !== "stopped" && Date.now() - Date.parse(job.updated_at) > SILENT_MS;
  const tone = { failed: "bad", stopped: "idle" }[job.status] ?? (silent ? "doubt" : "good");
  const took = job.mode !== "watch" && t("took {duration_s} s", { duration_s: fixed(job.duration_s) });
  const success = job.last_success_at ? inJapan(job.last_success_at) : t("never");
  return [
    term("mode", job.mode),
    [
      badge(tone, term("job", job.status)),
      ` ${joined([`${inJapan(job.updated_at)} (${ago(job.updated_at)})`, took])}`,
      silent && h("small", t("No word from it for over a day.")),
      job.status === "failed" && [h("small", sentence(job.error)), h("small", t("Last success: {success}", { success }))],
    ],
  ];
}

function jobFacts() {
  const release = programme.release;
  const failed = release.output_checks.filter((check) => check.unexpected).length;
  const checks = fixed(release.output_checks.length);
  return facts([
    ...currentJobs().map(jobLine),
    [t("This release"), joined([inJapan(release.created_at), term("mode", release.mode)])],
    [t("Its files"), t("{files_read} of {files} read, {files_removed} removed", { files_read: fixed(release.files_read), files: fixed(release.files), files_removed: fixed(release.files_removed) })],
    [t("Newly rejected"), release.job_rejects ? link(href("quality"), counted(release.job_rejects, "input")) : t("Nothing")],
    [t("Notices"), programme.notices ? link(href("quality"), counted(programme.notices, "notice")) : t("None")],
    [t("Checks of the results"), failed
      ? badge("bad", t("{failed} of {checks} failed", { failed, checks }))
      : badge("good", t("All {checks} passed", { checks }))],
  ]);
}

const jobCard = () => card(t("Did the last update work?"), h("div", { id: "jobs" }, jobFacts()));

// A failure shows on every page, until a later release has made it good.
function drawJobs() {
  const failures = lastJobs.filter((job) => job.status === "failed" && Date.parse(job.updated_at) >= Date.parse(programme.release.created_at));
  const line = (job) =>
    h("p", h("strong", t("{mode} failed at {updated_at}.", { mode: term("mode", job.mode), updated_at: inJapan(job.updated_at) })), " ", sentence(job.error));
  fill(part("failures"), failures.map(line));
  if (part("jobs")) fill(part("jobs"), jobFacts());
}
