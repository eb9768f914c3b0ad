// Language, the route, and how numbers and terms are written.

const route = { page: null, params: new URLSearchParams(), lang: "en" };

function readRoute() {
  const [, path, query] = /^#?\/?([^?]*)\??(.*)$/s.exec(location.hash);
  route.page = path || null; // the front page, which depends on the data
  route.params = new URLSearchParams(query);
  route.lang = (route.params.get("lang") ?? SETTINGS.lang ?? navigator.language).startsWith("ja") ? "ja" : "en";
}

function href(page, params = {}) {
  const given = Object.entries({ lang: route.lang, ...params });
  return `#/${page ?? ""}?${new URLSearchParams(given.filter(([, value]) => value != null && value !== ""))}`;
}

const hrefWith = (params) => href(route.page, { ...Object.fromEntries(route.params), ...params });
const isJapanese = () => route.lang === "ja";

// Translates a template and then fills it in, so that no argument is ever altered. The template must be a literal.
function t(template, values = {}) {
  const translated = (isJapanese() && JAPANESE[template]) || template;
  return translated.replace(/\{(\w+)\}/g, (_, name) => values[name]);
}

const sentences = (...texts) => texts.filter(Boolean).join(isJapanese() ? "" : " ");
const listed = (texts) => texts.join(t(", "));
const known = (kind, code) => code != null && Object.hasOwn(TERMS[kind], code);

// A user's own edition may bring codes that have no term: they are shown as they are.
const term = (kind, code) => (known(kind, code) ? TERMS[kind][code][route.lang] : (code ?? ""));
const termList = (kind, codes) => (codes ? listed(codes.split(";").map((code) => term(kind, code))) : "");

// The tables' sentences are English. Each data file brings their Japanese: see payload.py.
const translations = new Map();
const stored = (text) => (isJapanese() && translations.get(text)) || (text ?? "");
const isTranslated = (text) => !isJapanese() || translations.has(text);

// A row's `place` is part of its key, so the tables hold it in one fixed form.
function placeText(place) {
  const [, worksheet, row] = /^(?:worksheet (.*), )?row (\d+)$/s.exec(place) ?? [];
  if (!row) return place ?? "";
  return worksheet ? t("worksheet {worksheet}, row {row}", { worksheet, row }) : t("row {row}", { row });
}

// As the readers match names: without case, width or spacing. A break between two digits stays, as a hyphen.
function fold(text) {
  const narrow = String(text).normalize("NFKC").toLowerCase().replace(/\p{Cf}/gu, "");
  const isBetweenDigits = (start, end) => /\d/.test(narrow[start - 1] ?? "") && /\d/.test(narrow[end] ?? "");
  return narrow.replace(/(?:[\s_\-‐‒–—―−・.:]|(?<=[a-z0-9])ー)+/g, (gap, start) => (isBetweenDigits(start, start + gap.length) ? "-" : ""));
}

const NONE = "–";
const numberFormats = [];

function fixed(value, decimals = 0) {
  if (value == null) return NONE;
  numberFormats[decimals] ??= new Intl.NumberFormat("en", {
    minimumFractionDigits: decimals,
    maximumFractionDigits: decimals,
  });
  const size = numberFormats[decimals].format(Math.abs(value) + 1e-9); // a half goes up; a score comes rounded, from wording.py
  return value < 0 && /[1-9]/.test(size) ? `−${size}` : size;
}

function signed(value, decimals = 2) {
  const text = fixed(value, decimals);
  return value > 0 && /[1-9]/.test(text) ? `+${text}` : text;
}

const plain = (value) => (value == null ? NONE : fixed(value, 6).replace(/\.?0+$/, ""));
const percent = (value) => (value == null ? NONE : `${fixed(value, 1)}%`);
const withUnit = (text, unit) => (unit && text !== NONE ? `${text}\u00a0${unit}` : text);
const span = (low, high, write) => (low == null ? NONE : t("{low} to {high}", { low: write(low), high: write(high) }));
const fiscalYear = (year) => (year == null ? t("All years") : t("FY{year}", { year }));
const minute = (moment) => moment?.slice(0, 16) ?? NONE;
const inJapan = (iso) => `${new Date(Date.parse(iso) + 9 * 3600e3).toISOString().slice(0, 16).replace("T", " ")} JST`;

function counted(number, noun) {
  const count = fixed(number);
  const forms = {
    assessment: [t("1 assessment"), t("{count} assessments", { count })],
    case: [t("1 case"), t("{count} cases", { count })],
    input: [t("1 input"), t("{count} inputs", { count })],
    notice: [t("1 notice"), t("{count} notices", { count })],
    row: [t("1 row"), t("{count} rows", { count })],
    run: [t("1 run"), t("{count} runs", { count })],
    vehicle: [t("1 vehicle"), t("{count} vehicles", { count })],
  };
  return forms[noun][number === 1 ? 0 : 1];
}

function limitsText(low, high, unit, write = plain) {
  if (low == null && high == null) return NONE;
  if (low === high) return withUnit(write(low), unit);
  if (low == null) return `≤\u00a0${withUnit(write(high), unit)}`;
  if (high == null) return `≥\u00a0${withUnit(write(low), unit)}`;
  return withUnit(low === -high ? `±${write(high)}` : span(low, high, write), unit);
}

function duration(time_s) {
  const [minutes, seconds] = [Math.floor(Math.round(time_s) / 60), Math.round(time_s) % 60];
  return t("{minutes} min {seconds} s", { minutes, seconds });
}

function ago(iso) {
  const minutes = Math.min(0, (Date.parse(iso) - Date.now()) / 60e3);
  const [size, unit] = minutes > -90 ? [1, "minute"] : minutes > -2880 ? [60, "hour"] : [1440, "day"];
  if (minutes > -1) return t("just now");
  return new Intl.RelativeTimeFormat(route.lang).format(Math.round(minutes / size), unit);
}

const joined = (words) => words.filter(Boolean).join(" · ");
const variantName = (row) => (row.variant && row.variant !== "base" ? term("variant", row.variant) : "");

function caseName(row) {
  const speed = row.test_speed_kph != null && withUnit(plain(row.test_speed_kph), "km/h");
  return joined([term("lighting", row.lighting), [row.scenario, row.system].filter(Boolean).join(" "), speed, variantName(row)]);
}

const sum = (rows, name) => rows.reduce((total, row) => total + (row[name] ?? 0), 0);
const distinct = (rows, name) => [...new Set(rows.map((row) => row[name]))];
const ascending = (values) => [...values].sort((a, b) => a - b);
const where = (rows, wanted) => rows.filter((row) => Object.entries(wanted).every(([name, value]) => row[name] === value));

function grouped(rows, ...names) {
  const groups = new Map();
  for (const row of rows) {
    const key = JSON.stringify(names.map((name) => row[name]));
    if (!groups.has(key)) groups.set(key, []);
    groups.get(key).push(row);
  }
  return [...groups.values()];
}

// The index of the value that is nearest to `wanted`.
const nearest = (series, wanted) => series.reduce((best, value, index) => (Math.abs(value - wanted) < Math.abs(series[best] - wanted) ? index : best), 0);
