// Language, the route, and how numbers and terms are written.

const route = { page: null, params: new URLSearchParams(), japanese: false };

function readRoute() {
  const [, path, query] = /^#?\/?([^?]*)\??(.*)$/s.exec(location.hash);
  route.page = path || null; // the front page, which depends on the data
  route.params = new URLSearchParams(query);
  route.japanese = (route.params.get("lang") ?? SETTINGS.lang ?? navigator.language).startsWith("ja");
}

function href(page, params = {}) {
  const given = Object.entries({ lang: route.japanese ? "ja" : "en", ...params });
  return `#/${page ?? ""}?${new URLSearchParams(given.filter(([, value]) => value != null && value !== ""))}`;
}

const hrefWith = (params) => href(route.page, { ...Object.fromEntries(route.params), ...params });
const t = (english, japanese) => (route.japanese ? japanese : english);
const known = (kind, code) => code != null && Object.hasOwn(TERMS[kind], code);

// A user's own edition may bring codes that have no term: they are shown as they are.
const term = (kind, code) => (known(kind, code) ? t(...TERMS[kind][code]) : (code ?? ""));
const termList = (kind, joined) => (joined ? joined.split(";").map((code) => term(kind, code)).join(t(", ", "、")) : "");

// The tables' sentences are English. Each data file brings their Japanese: see sentences.py.
const translations = new Map();
const stored = (text) => (route.japanese && translations.get(text)) || (text ?? "");
const isTranslated = (text) => !route.japanese || translations.has(text);

const NONE = "–";
const numberFormats = [];

function fixed(value, decimals = 0) {
  if (value == null) return NONE;
  numberFormats[decimals] ??= new Intl.NumberFormat("en", {
    minimumFractionDigits: decimals,
    maximumFractionDigits: decimals,
  });
  const size = numberFormats[decimals].format(Math.abs(value) + 1e-9); // a half goes up, as in the methods
  return value < 0 && /[1-9]/.test(size) ? `−${size}` : size;
}

function signed(value, decimals = 2) {
  const text = fixed(value, decimals);
  return value > 0 && /[1-9]/.test(text) ? `+${text}` : text;
}

const plain = (value) => (value == null ? NONE : fixed(value, 6).replace(/\.?0+$/, ""));
const percent = (value) => (value == null ? NONE : `${fixed(value, 1)}%`);
const withUnit = (text, unit) => (unit && text !== NONE ? `${text}\u00a0${unit}` : text);
const span = (low, high, write) => (low == null ? NONE : `${write(low)}${t(" to ", "～")}${write(high)}`);
const fiscalYear = (year) => (year == null ? t("All years", "全年度") : t(`FY${year}`, `${year}年度`));
const minute = (moment) => moment?.slice(0, 16) ?? NONE;
const counted = (count, noun, counter) => t(`${fixed(count)} ${noun}${count === 1 ? "" : "s"}`, `${fixed(count)}${counter}`);
const inJapan = (iso) => `${new Date(Date.parse(iso) + 9 * 3600e3).toISOString().slice(0, 16).replace("T", " ")} JST`;

function limitsText(low, high, unit, write = plain) {
  if (low == null && high == null) return NONE;
  if (low === high) return withUnit(write(low), unit);
  if (low == null) return `≤\u00a0${withUnit(write(high), unit)}`;
  if (high == null) return `≥\u00a0${withUnit(write(low), unit)}`;
  return withUnit(low === -high ? `±${write(high)}` : span(low, high, write), unit);
}

function duration(time_s) {
  const [minutes, seconds] = [Math.floor(Math.round(time_s) / 60), Math.round(time_s) % 60];
  return t(`${minutes} min ${seconds} s`, `${minutes}分${seconds}秒`);
}

function ago(iso) {
  const minutes = Math.min(0, (Date.parse(iso) - Date.now()) / 60e3);
  const [size, unit] = minutes > -90 ? [1, "minute"] : minutes > -2880 ? [60, "hour"] : [1440, "day"];
  if (minutes > -1) return t("just now", "たった今");
  return new Intl.RelativeTimeFormat(t("en", "ja")).format(Math.round(minutes / size), unit);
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
