// Whether the last job of each kind worked.

const SILENT_MS = 26 * 3600e3; // a killed job reports nothing, so a night without word is a warning
const SLOW_UPDATE_MS = 120e3;
let lastJobs = [];
let serverAhead_ms = 0; // of the server's clock, against this device's

const age_ms = (iso) => Date.now() + serverAhead_ms - Date.parse(iso);

// Why `watch` gives no verdicts, and since when. Written pages get no heartbeat, so they cannot miss one.
function stoppage(job) {
  if (job?.mode !== "watch" || job.status === "failed") return null;
  if (job.status === "stopped") return [job.updated_at, t("“brakeline watch” was stopped. Start it again.")];
  if (LIVE && job.heartbeat_s && age_ms(job.updated_at) > 3000 * job.heartbeat_s + 10e3) {
    return [job.updated_at, t("“brakeline watch” gives no sign of life. Look at its window, and start it again.")];
  }
  if (job.status === "held_up") return [job.held_up_since ?? job.last_success_at ?? job.updated_at, sentences(t("“brakeline watch” is held up."), stored(job.error))];
  if (LIVE && job.updating_since && age_ms(job.updating_since) > SLOW_UPDATE_MS) return [job.updating_since, t("“brakeline watch” is still busy with one update.")];
  return null;
}

// A summary older than a release of the same kind of job is of an earlier job.
const currentJobs = () =>
  lastJobs.filter((job) => job.mode !== programme.release.mode || job.mode === "watch" || Date.parse(job.updated_at) >= Date.parse(programme.release.created_at));

function jobLine(job) {
  const silent = job.mode !== "backfill" && job.status !== "stopped" && Date.now() - Date.parse(job.updated_at) > SILENT_MS;
  const tone = { failed: "bad", held_up: "bad", stopped: "idle" }[job.status] ?? (silent || stoppage(job) ? "doubt" : "good");
  const took = job.mode !== "watch" && t("took {duration_s} s", { duration_s: fixed(job.duration_s) });
  const success = job.last_success_at ? inJapan(job.last_success_at) : t("never");
  return [
    term("mode", job.mode),
    [
      badge(tone, term("job", job.status)),
      ` ${joined([`${inJapan(job.updated_at)} (${ago(job.updated_at)})`, took])}`,
      silent && h("small", t("No word from it for over a day.")),
      job.status !== "stopped" && stoppage(job) && h("small", stoppage(job)[1]),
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
function failureLines() {
  const isOpen = (job) => !programme || Date.parse(job.updated_at) >= Date.parse(programme.release.created_at);
  const title = (job) => t("{mode} failed at {updated_at}.", { mode: term("mode", job.mode), updated_at: inJapan(job.updated_at) });
  return lastJobs.filter((job) => job.status === "failed" && job.mode !== "watch" && isOpen(job)).map((job) => h("p", h("strong", title(job)), " ", sentence(job.error)));
}

// The test day always says that verdicts have stopped. Other pages do until another job has taken over.
function stoppageLine() {
  const [watch] = where(lastJobs, { mode: "watch" });
  const [since, why] = (watch?.status === "failed" ? [watch.updated_at, sentences(t("“brakeline watch” failed."), stored(watch.error))] : stoppage(watch)) ?? [];
  if (!since || (!LIVE && watch.status === "stopped")) return null;
  const isTakenOver = lastJobs.some((job) => job.status !== "failed" && Date.parse(job.updated_at) > Date.parse(watch.updated_at));
  if (isTakenOver && watch.status !== "held_up" && !(LIVE && route.page === "day")) return null;
  return h("p", { id: "stoppage" }, h("strong", t("No new verdicts since {time}.", { time: inJapan(since) })), " ", why);
}

// Only a change is drawn, or a screen reader would repeat the alert at each poll.
function drawJobs() {
  const update = (element, children) => element && h("div", children).textContent !== element.textContent && fill(element, children);
  update(part("failures"), [stoppageLine(), failureLines()]);
  if (part("jobs")) update(part("jobs"), jobFacts());
}
