// The frame around the pages, and what moves between them.

const POLL_MS = 2000;
const TYPING_PAUSE_MS = 2500;
const scrolls = new Map();
let shown = { turn: 0, place: null, title: null };
let currentRelease = null; // of OUT, when written pages were last told of it
const typing = { at: 0, isComposing: false };

const PACK_PAGES = ["vehicles", "vehicle", "runs", "run", "case", "compare"]; // all that a maker's pack has

// Until there are enough cars for a study, the news is what happens at the track.
function frontPage() {
  if (programme.only != null) return programme.only.length > 1 ? "vehicles" : "vehicle";
  return hasEnoughForStudy() ? "overview" : "day";
}

function drawHeader() {
  const tabs = programme?.only != null
    ? [[frontPage(), t("Results")], ["runs", t("Runs")], programme.only.length > 1 && ["compare", t("Compare")]].filter(Boolean)
    : [
      ["overview", t("Overview")],
      ["day", t("Test day")],
      ["decision", t("Decision")],
      ["study", t("Study")],
      ["vehicles", t("Vehicles")],
      ["compare", t("Compare")],
      ["runs", t("Runs")],
      ["quality", t("Data quality")],
      ["false-reaction", t("False reaction")],
    ];
  const current = [route.page, { vehicle: "vehicles", run: "runs", case: "runs" }[route.page]];
  const other = isJapanese() ? "en" : "ja";
  document.documentElement.lang = route.lang;
  fill(
    part("top"),
    h("a.brand", { href: href(null) }, h("img", { src: document.querySelector("link[rel=icon]").href, alt: "" }), "Brakeline"),
    h("nav", tabs.map(([page, name]) => h("a", { href: href(page), "aria-current": current.includes(page) && "page" }, name))),
    h("a.language", { href: hrefWith({ lang: other }), lang: other }, isJapanese() ? "English" : "日本語"),
  );
}

const pageLabels = () => [...part("labels").querySelectorAll("strong")].map((label) => label.textContent);

// Written pages do not follow later jobs, so they must not look as if they did.
function writtenLabel() {
  const { release_id, created_at } = programme.release;
  const shows = t("These written pages show the results of {time} (release {release_id}).", { time: inJapan(created_at), release_id });
  if (!currentRelease || currentRelease.release_id === release_id) return h("p", { id: "written" }, shows);
  const remedy = t("The current results are those of {time}. Run “brakeline report” again.", { time: inJapan(currentRelease.created_at) });
  return h("p.outdated", { id: "written" }, h("strong", t("Out of date")), sentences(shows, remedy));
}

function drawLabels({ simulated, provisional, alert }) {
  const mixed = programme.vehicles.some((vehicle) => !vehicle.simulated) && !["vehicle", "run", "case", "day"].includes(route.page);
  const simulation = mixed
    ? t("Some vehicles here are simulated, and totals include them.")
    : t("No figure here is about a real vehicle.");
  const fitted = !mixed && ["overview", "decision", "study"].includes(route.page) && t("The fleet is fitted to published totals: an illustration, not a reproduction.");
  const ground = (protocol) => (programme.even_points ? "even" : known("provisional", protocol) ? protocol : "other");
  const grounds = new Set((provisional || []).map((protocol) => term("provisional", ground(protocol))));
  fill(
    part("labels"),
    !LIVE && writtenLabel(),
    simulated && h("p.simulated", h("strong", t("Simulated data")), sentences(simulation, fitted)),
    grounds.size > 0 && h("p.provisional", h("strong", term("points_basis", "provisional")), sentences(t("Not official scores."), ...grounds)),
  );
  // In print, the margin of every sheet repeats them.
  const margins = { "--subject": joined([shown.title, alert]), "--labels": joined([`Brakeline ${programme.release.release_id}`, ...pageLabels()]) };
  for (const [name, text] of Object.entries(margins)) document.documentElement.style.setProperty(name, JSON.stringify(text));
}

function drawFooter() {
  const { release_id, created_at, brakeline_version } = programme.release;
  const updated = t("Updated {created_at}", { created_at: inJapan(created_at) });
  const unreviewed = isJapanese() && "日本語はAIによる訳で、母語話者の確認を受けていません";
  fill(part("foot"), joined([updated, `${t("Release")} ${release_id}`, `Brakeline ${brakeline_version}`, unreviewed]), h("span", { id: "live", role: "status" }));
}

function drawWaiting() {
  drawHeader();
  fill(part("page"), heading(t("Nothing is published yet"), t("The first results will appear here by themselves.")));
  document.body.dataset.state = "waiting";
}

async function drawPage() {
  const turn = ++shown.turn;
  document.body.dataset.state = "loading";
  readRoute();
  if (!SETTINGS.programme) return drawWaiting();
  // Plotly takes far longer than the data, so it sets off first. `drawCharts` reports a failure.
  if ([null, "overview", "day", "decision"].includes(route.page)) load(SETTINGS.plotly).catch(() => {});
  if (!programme) [{ jobs: lastJobs, current: currentRelease }] = await Promise.all([load("jobs.js"), loadProgramme(SETTINGS.programme)]);
  route.page ??= frontPage();
  const isOffered = PAGES.has(route.page) && (programme.only == null || PACK_PAGES.includes(route.page));
  const page = isOffered ? await PAGES.get(route.page)() : notFound(t("There is no such page."));
  if (turn !== shown.turn) return;
  const place = JSON.stringify([route.page, route.params.get("id"), route.params.get("key")]);
  const focused = document.activeElement;
  scrolls.set(shown.place, scrollY);
  shown.title = page.title;
  document.body.dataset.page = route.page;
  document.title = `${page.title} · Brakeline`;
  drawHeader();
  drawLabels(page);
  drawFooter();
  releaseCharts(part("page"));
  fill(part("page"), page.content);
  drawJobs();
  // Only a step back or forward has a state, and returns to where the reader was.
  if (place !== shown.place) scrollTo(0, history.state?.drawn ? (scrolls.get(place) ?? 0) : 0);
  const again = (place === shown.place && focused?.id && part(focused.id)) || (shown.place && part("page"));
  again?.focus({ preventScroll: true });
  if (["search", "text"].includes(again?.type)) again.setSelectionRange(focused.selectionStart, focused.selectionEnd);
  shown.place = place;
  await drawCharts(part("page"));
  if (turn !== shown.turn) return;
  history.replaceState({ drawn: true }, "");
  document.body.dataset.state = "ready";
}

// A refresh removes the files of the site before it. One reload fetches the index page that replaced it.
async function show() {
  try {
    await drawPage();
  } catch (error) {
    if (!(error instanceof MissingFile)) throw error;
    if (!LIVE && history.state?.missed !== error.message) {
      history.replaceState({ missed: error.message }, "");
      location.reload();
      return;
    }
    const remedy = LIVE
      ? t("Check that brakeline serve is running, then reload.")
      : t("Copy the whole report folder, or run brakeline report again.");
    drawHeader();
    fill(part("page"), callout("bad", h("h2", t("A file could not be loaded")), h("p", h("code", error.message)), h("p", remedy)));
    document.body.dataset.state = "failed";
  }
}

async function follow() {
  let status = t(" · Following new results");
  try {
    const response = await fetch("current.json").catch(() => null);
    if (!response?.ok) throw new MissingFile("current.json");
    const current = await response.json();
    [lastJobs, serverAhead_ms] = [current.jobs, current.now_ms - Date.now()];
    learn(current);
    drawJobs();
    const isTyping = typing.isComposing || Date.now() - typing.at < TYPING_PAUSE_MS; // a redraw would upset it
    if (current.programme && !isTyping && (current.programme !== SETTINGS.programme || document.body.dataset.state === "failed")) {
      forgetData();
      await loadProgramme(current.programme);
      SETTINGS.programme = current.programme;
      await show();
    }
    document.body.classList.remove("offline");
  } catch (error) {
    if (!(error instanceof MissingFile)) throw error;
    status = t("The server does not answer: this page may be out of date.");
    document.body.classList.add("offline");
  } finally {
    if (part("live") && part("live").textContent !== status) fill(part("live"), status);
    setTimeout(follow, POLL_MS);
  }
}

function fitTo(printing) {
  for (const element of document.querySelectorAll(".plot, .table")) element.fitTo(printing);
}

history.scrollRestoration = "manual";
addEventListener("hashchange", show);
addEventListener("input", ({ target }) => target.matches("input") && (typing.at = Date.now()));
addEventListener("compositionstart", () => (typing.isComposing = true));
addEventListener("compositionend", () => (typing.isComposing = false));
addEventListener("beforeprint", () => fitTo(true));
addEventListener("afterprint", () => fitTo(false));
show().then(() => LIVE && follow());
