// Tables that sort, search, turn pages and save themselves for Excel.
// A column is { head, value(row), show(row), search(row), number, wide, picture }. Only `head` and `value` are needed.

const tableStates = new Map(); // outlives a redraw, so a new release does not undo a search
const PRINTED_ROWS = 100;
const collator = new Intl.Collator(undefined, { numeric: true });

const textColumn = (head, value, more) => ({ head, value: typeof value === "string" ? (row) => row[value] : value, ...more });
const sentenceColumn = (head, name, wide = true) => textColumn(head, (row) => stored(row[name]), { wide, show: (row) => sentence(row[name]) });
const termColumn = (head, kind, name = kind) => textColumn(head, (row) => term(kind, row[name]));

function numberColumn(head, value, write = fixed) {
  const column = textColumn(head, value, { number: true });
  const show = (row) => write(column.value(row));
  return { ...column, show, search: show };
}

const decimals = (count) => (value) => fixed(value, count);

function sortedRows(rows, column, descending) {
  const order = (a, b) => (typeof a === "string" ? collator.compare(a, b) : a - b) * (descending ? -1 : 1);
  const blank = (value) => value == null || value === "";
  return rows
    .map((row) => [column.value(row), row])
    .sort(([a], [b]) => (blank(a) || blank(b) ? blank(a) - blank(b) : order(a, b)))
    .map(([, row]) => row);
}

// What a cell shows, as plain text. A badge's sign and other decoration are left out.
function cellText(shown) {
  const cell = h("td", shown);
  for (const sign of cell.querySelectorAll("[aria-hidden]")) sign.remove();
  for (const video of cell.querySelectorAll("a.video")) video.textContent = video.title;
  for (const line of cell.querySelectorAll("small, div")) if (line.textContent && line.previousSibling) line.before(" · ");
  return cell.textContent.replaceAll("\u00a0", " ").trim();
}

// A figure is saved as a number, as it is shown. The sign of a column of percentages moves to its heading.
function savedRows(columns, rows, total) {
  const kept = columns.map((column, index) => ({ ...column, index })).filter((column) => !column.picture);
  const texts = [...rows.map((row) => kept.map((c) => cellText((c.show ?? c.value)(row)))), ...(total ? [kept.map((c) => total[c.index])] : [])];
  const isFigure = (text) => /^[+−]?[\d,]+(\.\d+)?%?$/.test(text);
  const saved = (text, index) => (text === NONE ? null : kept[index].number && isFigure(text) ? Number(text.replace("−", "-").replace(/[,%]/g, "")) : text);
  const head = (column, index) => (column.number && texts.some((line) => isFigure(line[index]) && line[index].endsWith("%")) ? `${column.head} (%)` : column.head);
  return [kept.map(head), ...texts.map((line) => line.map(saved))];
}

// `rows` is called when the button is pressed.
function excelButton(rows) {
  const click = ({ target }) => saveTable((target.closest(".card").querySelector("h3, summary") ?? target.closest("section").querySelector("h2")).textContent, rows());
  return saveButton("xlsx", t("Save for Excel"), click);
}

function table(id, givenColumns, rows, { size = 15, empty = t("None."), total, printed = PRINTED_ROWS } = {}) {
  if (!rows.length) return nothing(empty);
  const columns = givenColumns.filter(Boolean);
  if (!tableStates.has(id)) tableStates.set(id, { query: "", column: null, descending: false, page: 0 });
  const state = tableStates.get(id);
  const [body, pager, texts] = [h("tbody"), h("div.pager"), new Map()];
  const kind = (column) => (column.number ? ".number" : column.wide ? ".wide" : "");

  function textOf(row) {
    if (!texts.has(row)) texts.set(row, columns.map((c) => fold((c.search ?? c.value)(row) ?? "")).join("\n"));
    return texts.get(row);
  }

  function change(changes) {
    Object.assign(state, { page: 0 }, changes);
    draw();
  }

  const heads = columns.map((column, index) => {
    const click = () => change({ column: index, descending: state.column === index && !state.descending });
    return h(`th${kind(column)}`, { scope: "col" }, h("button", { type: "button", click }, column.head));
  });

  function matching() {
    const words = state.query.split(/\s+/).map(fold).filter(Boolean);
    const found = words.length ? rows.filter((row) => words.every((word) => textOf(row).includes(word))) : rows;
    return columns[state.column] ? sortedRows(found, columns[state.column], state.descending) : found;
  }

  function draw(pageSize = size) {
    const shown = matching();
    const lastPage = Math.max(0, Math.ceil(shown.length / pageSize) - 1);
    const page = pageSize === size ? Math.min(state.page, lastPage) : 0;
    const visible = shown.slice(page * pageSize, (page + 1) * pageSize);
    const cells = (row) => columns.map((c) => h(`td${kind(c)}`, (c.show ?? c.value)(row) ?? NONE));
    fill(body, visible.map((row) => h("tr", cells(row))));
    heads.forEach((head, index) =>
      head.setAttribute("aria-sort", index !== state.column ? "none" : state.descending ? "descending" : "ascending"),
    );
    const range = `${fixed(page * pageSize + 1)}–${fixed(page * pageSize + visible.length)}`;
    const turn = (by, text, disabled) => h("button", { type: "button", disabled, click: () => change({ page: page + by }) }, text);
    pager.hidden = !lastPage && !state.query.trim();
    fill(
      pager,
      state.query.trim() && h("span.on-paper", label, t(": "), state.query),
      h("span", { role: "status" }, shown.length ? t("{range} of {count}", { range, count: fixed(shown.length) }) : t("No row matches.")),
      lastPage > 0 && [turn(-1, t("Previous"), page === 0), turn(1, t("Next"), page === lastPage)],
    );
  }

  const label = t("Search");
  const input = (event) => change({ query: event.target.value });
  const search = h("input", { type: "search", id: `search-${id}`, placeholder: label, "aria-label": label, value: state.query, input });
  const foot = total && h("tfoot", h("tr", total.map((text, index) => h(`td${kind(columns[index])}`, text))));
  const element = h(
    "div.table",
    { id },
    h("div.tools", (rows.length > 8 || state.query !== "") && search, excelButton(() => savedRows(columns, matching(), !state.query.trim() && total))),
    h("div.scroll", h("table", h("thead", h("tr", heads)), body, foot)),
    pager,
  );
  element.fitTo = (printing) => draw(printing ? printed : size);
  draw();
  return element;
}
