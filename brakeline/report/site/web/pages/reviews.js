// People's decisions: reviews of runs, the row that makes one, and signatures of results.

// Only http, https and relative addresses become links. Anything else that a reviewer wrote stays text.
function isSafeLink(text) {
  if (/[\x00-\x1f\x7f]|^\s|\s$/.test(text)) return false; // a browser drops these before it reads the scheme
  if (/^https?:\/\/[^/\\]/i.test(text)) return URL.canParse(text);
  const looksLikePath = /[/\\]|\.\w{2,4}([?#]|$)/.test(text);
  return looksLikePath && !/^[^/\\?#]*:|^[/\\]{2}/.test(text);
}

function videoLink(video) {
  if (!video) return null;
  const label = t("Video");
  if (!isSafeLink(video)) return h("span.video", label, t(": "), video);
  return h("a.video", { href: video, title: video, target: "_blank", rel: "noopener noreferrer" }, label);
}

// `run` has the columns of its last review.
const reviewText = (run) => run.review && t("{review} by {reviewer} on {reviewed_on}: {review_reason}", { review: term("review", run.review), reviewer: run.reviewer, reviewed_on: run.reviewed_on, review_reason: run.review_reason });
const reviewLine = (run) => run.review && h("small.review", reviewText(run), " ", videoLink(run.video));
const isOutdated = (reviews) => reviews.some((review) => review.in_effect && review.log_changed);
const outdatedText = () => t("The log has changed since this review. Look at the run again.");

function resultText(outcome, initial_kph, impact_kph, rate) {
  const speed = (name, kph) => kph != null && `${name} ${withUnit(fixed(kph, 1), "km/h")}`;
  return joined([outcomeText(outcome), speed(t("initial"), initial_kph), speed(t("impact"), impact_kph), rate != null && `${t("rate")} ${fixed(rate, 2)}`]);
}

function measuredText(run) {
  const result = resultText(run.measured_outcome, run.measured_initial_speed_kph, run.measured_impact_speed_kph, run.measured_reduction_rate);
  return t("As measured: ") + joined([term("verdict", run.measured_status), result]);
}

function reviewsCard(id, reviews, ...firstColumns) {
  const given = (review) => resultText(review.outcome, review.initial_speed_kph, review.impact_speed_kph);
  const state = (review) => (!review.in_effect ? ["idle", t("Overridden")] : review.log_changed ? ["doubt", t("Log changed since")] : ["good", t("In effect")]);
  const columns = [
    ...firstColumns,
    textColumn(t("Review's decision"), (review) => joined([term("review", review.decision), given(review)]), { show: (review) => [term("review", review.decision), h("small", given(review))] }),
    textColumn(t("Why"), "reason", { wide: true }),
    textColumn(t("Who and when"), (review) => joined([review.reviewer, review.reviewed_on]), { show: (review) => [review.reviewer, h("small", h("time", review.reviewed_on))] }),
    textColumn(t("Video"), "video", { show: (review) => videoLink(review.video) }),
    textColumn(t("State"), (review) => state(review)[1], { show: (review) => badge(...state(review)) }),
  ];
  return reviews.length > 0 && card(t("Reviews"), table(id, columns, reviews));
}

// A space keeps a spreadsheet from running a cell as a formula. Brakeline trims it when it reads the sheet.
const inertCell = (text) => text.replace(/[\t\r\n]+/g, " ").replace(/^[=+\-@]/, " $&");
const delimited = (cells, separator) => cells.map((text) => (text.includes(separator) || text.includes('"') ? `"${text.replaceAll('"', '""')}"` : text)).join(separator);

// Excel takes the HTML, in which each cell is marked as text, so that a run id such as 007 or 3-1 is kept.
function copyRows(rows) {
  const markup = rows.map((cells) => `<tr>${cells.map((text) => `<td style="mso-number-format:'\\@';white-space:pre">${literal(text)}</td>`).join("")}</tr>`);
  const copy = (event) => {
    event.clipboardData.setData("text/plain", rows.map((cells) => `${delimited(cells, "\t")}\n`).join(""));
    event.clipboardData.setData("text/html", `<table>${markup.join("")}</table>`);
    event.preventDefault();
  };
  document.addEventListener("copy", copy, { once: true });
  return document.execCommand("copy"); // the newer clipboard API asks for a permission that a page from disk may lack
}

const drafts = new Map(); // outlives a redraw, so that a new release does not undo what was typed

// The page changes nothing itself: it only writes the row, which the reviewer pastes into the sheet.
function reviewForm(run, story) {
  const names = programme.review_columns;
  const today = new Date().toLocaleDateString("sv"); // Sweden writes dates as ISO 8601 does
  if (!drafts.has(run.key)) drafts.set(run.key, { decision: run.status === "valid" ? "void" : "accept", reviewed_on: today });
  const draft = drafts.get(run.key);
  const CORRECTED = ["outcome", "initial_speed_kph", "impact_speed_kph"];
  const cells = () => names.map((name, index) => inertCell(CORRECTED.includes(name) && draft.decision !== "correct" ? "" : draft[name] ?? story.review_row[index]));
  const [csv, status, corrections] = [h("pre", { id: "review-row" }), h("span.note", { role: "status" }), h("div.filters")];
  function draw() {
    corrections.hidden = draft.decision !== "correct";
    fill(csv, [names, cells()].map((line) => delimited(line, ",")).join("\n"));
    fill(status, !(draft.reason?.trim() && draft.reviewer?.trim()) && t("A review needs its reason and its reviewer."));
  }
  function field(name, label, type, options) {
    const input = (event) => {
      draft[name] = event.target.value;
      draw();
    };
    const choices = options?.map(([value, text]) => h("option", { value, selected: value === draft[name] }, text));
    const control = options ? h("select", { id: `review-${name}`, input }, choices) : h("input", { id: `review-${name}`, type, step: type === "number" && "0.1", value: draft[name], input });
    return h(`label.filter${type === "text" ? ".grows" : ""}`, h("span", label), control);
  }
  const codes = (kind) => Object.keys(TERMS[kind]).map((code) => [code, term(kind, code)]);
  const copyButton = (text, rows) => h("button.button", { type: "button", click: () => fill(status, copyRows(rows()) ? t("Copied.") : t("Select the row and copy it.")) }, text);
  fill(
    corrections,
    field("outcome", t("Outcome"), null, [["", t("From the speeds")], ...codes("outcome")]),
    field("initial_speed_kph", t("Initial speed (km/h)"), "number"),
    field("impact_speed_kph", t("Impact speed (km/h)"), "number"),
  );
  draw();
  return folded(
    t("Review this run"),
    h(
      "div.stack.form",
      note(t("Fill this in, and add the row to reviews.csv in the data folder. The next update applies it, and keeps the measured result beside it.")),
      h("div.filters", field("decision", t("Review's decision"), null, codes("decision").filter(([code]) => code !== "correct" || run.outcome)), field("reason", t("Reason"), "text")),
      corrections,
      h("div.filters", field("reviewer", t("Reviewer"), "text"), field("reviewed_on", t("Date"), "date"), field("video", t("Link to the video"), "text")),
      csv,
      h("div.actions", copyButton(t("Copy the row for Excel"), () => [cells()]), copyButton(t("Copy with the headings"), () => [names, cells()]), status),
    ),
  );
}

function signatureBadge(signature) {
  if (!signature) return null;
  return signature.changed_since_signed ? badge("bad", t("Changed since signed")) : badge("good", t("Signed"));
}

// `signatures` are those of one assessment.
function signaturesCallout(signatures) {
  const [latest] = where(signatures, { latest: true });
  if (!latest) return null;
  const line = (one) => joined([
    t("Signed by {signed_by} on {signed_at} JST", { signed_by: one.signed_by, signed_at: minute(one.signed_at) }),
    one.forced && t("before the assessment was finished"),
    one.note,
    `${t("release")} ${one.release_id}`,
  ]);
  const changed = latest.changed_since_signed && h("p", t("This page shows today's result, which is not the one that was signed. To see that one, give its release to brakeline explain or export with --release."));
  const earlier = signatures.filter((one) => !one.latest).reverse().map((one) => h("small", line(one)));
  return h(`div.callout.${changed ? "bad" : "good"}`, { id: "signatures" }, h("p", signatureBadge(latest), " ", line(latest)), changed, earlier);
}
