// People's decisions about runs, and the row that makes one.

// `run` has the columns of its last review.
const reviewText = (run) => run.review && t("{review} by {reviewer} on {reviewed_on}: {review_reason}", { review: term("review", run.review), reviewer: run.reviewer, reviewed_on: run.reviewed_on, review_reason: run.review_reason });
const reviewLine = (run) => run.review && h("small.review", reviewText(run), " ", videoLink(run.video));
const isOutdated = (reviews) => reviews.some((review) => review.in_effect && review.log_changed);
const outdatedText = () => t("The log has changed since this review. Look at the run again.");

// The rows of the reviews sheet that name this run and were not applied. A mistyped vehicle may mean any.
function rejectedReviews(run) {
  const isOfVehicle = (row) => row.vehicle_id === run.vehicle_id || !programme.vehicleById.has(row.vehicle_id);
  return programme.review_rejects.filter((row) => row.run_id != null && fold(row.run_id) === fold(run.run_id) && isOfVehicle(row));
}

function rejectedReviewItem(row) {
  const place = !row.message.includes(row.source) && [joined([row.source, placeText(row.place)]), t(": ")];
  return h("li.rejected-review", badge("bad", t("Review not applied")), " ", place, sentence(row.message));
}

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
function copyRows(rows, separator) {
  const markup = rows.map((cells) => `<tr>${cells.map((text) => `<td style="mso-number-format:'\\@';white-space:pre">${literal(text)}</td>`).join("")}</tr>`);
  const copy = (event) => {
    event.clipboardData.setData("text/plain", rows.map((cells) => `${delimited(cells, separator)}\n`).join(""));
    if (separator === "\t") event.clipboardData.setData("text/html", `<table>${markup.join("")}</table>`);
    event.preventDefault();
  };
  document.addEventListener("copy", copy, { once: true });
  return document.execCommand("copy"); // the newer clipboard API asks for a permission that a page from disk may lack
}

// A box of the type "number" hides its caret and its unfinished text, so a redraw could not restore them.
const NUMBER_BOX = { type: "text", inputmode: "decimal" };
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
    const control = options ? h("select", { id: `review-${name}`, input }, choices) : h("input", { id: `review-${name}`, ...(type === "number" ? NUMBER_BOX : { type }), value: draft[name], input });
    return h(`label.filter${type === "text" ? ".grows" : ""}`, h("span", label), control);
  }
  const codes = (kind) => Object.keys(TERMS[kind]).map((code) => [code, term(kind, code)]);
  const copyButton = (text, rows, separator = "\t") => h("button.button", { type: "button", click: () => fill(status, copyRows(rows(), separator) ? t("Copied.") : t("Select the row and copy it.")) }, text);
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
      h("div.filters", field("reviewer", t("Reviewer"), "text"), field("reviewed_on", t("Date"), "date"), field("video", t("The video's file or link"), "text")),
      csv,
      h("div.actions", copyButton(t("Copy the row for Excel"), () => [cells()]), copyButton(t("Copy the row as CSV"), () => [cells()], ","), copyButton(t("Copy with the headings"), () => [names, cells()]), status),
    ),
  );
}
