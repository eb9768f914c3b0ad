// Saving a chart as a picture, and a table as a workbook for Excel.

const LONGEST_CELL = 32767; // Excel's limit
const SVG_TYPE = "image/svg+xml";
const XLSX_TYPE = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet";

// Windows refuses some characters in a file's name, and long names.
const fileName = (title, suffix) => `brakeline ${title}`.replace(/[^\p{L}\p{N}]+/gu, "-").slice(0, 80).replace(/-$/, "") + `.${suffix}`;

function save(name, blob) {
  const address = URL.createObjectURL(blob);
  h("a", { href: address, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(address), 60e3);
}

function saveButton(format, label, click) {
  return h("button.save", { type: "button", "data-format": format, title: label, "aria-label": label, click }, `↓ ${format === "xlsx" ? "Excel" : format.toUpperCase()}`);
}

// A saved file leaves the page, so it must itself say what it is about, and that it is simulated or provisional.
function provenance() {
  const filters = [...part("page").querySelectorAll(".heading select")].map((select) => select.selectedOptions[0]?.textContent);
  return [joined([shown.title, ...filters]), joined([...pageLabels(), `Brakeline ${programme.release.release_id}`])];
}

async function saveChart(plot, title, caption, format) {
  const [width, above, below] = [960, 62, 30];
  const height = Math.max(380, plot.layout.height);
  const { family } = plot.layout.font;
  const picture = await Plotly.toImage(plot, { format: "svg", width, height, imageDataOnly: true });
  const line = (y, size, more, text) => `<text x="16" y="${y}" font-size="${size}" ${more}>${xml(text)}</text>`;
  const size = [width + 24, above + height + below];
  const svg = new Blob([
    `<svg xmlns="http://www.w3.org/2000/svg" width="${size[0]}" height="${size[1]}" font-family="${xml(family)}" fill="${MUTED}">`,
    '<rect width="100%" height="100%" fill="#fff"/>',
    line(28, 17, `font-weight="bold" fill="${INK}"`, title),
    line(48, 12, "", caption),
    `<g transform="translate(12 ${above})">${picture}</g>`,
    line(size[1] - 10, 11, "", joined(provenance())),
    "</svg>",
  ], { type: SVG_TYPE });
  save(fileName(title, format), format === "svg" ? svg : await asPng(svg, ...size));
}

async function asPng(svg, width, height) {
  const image = h("img", { src: URL.createObjectURL(svg) });
  await image.decode();
  const canvas = h("canvas", { width: 2 * width, height: 2 * height }); // sharp enough to print
  canvas.getContext("2d").drawImage(image, 0, 0, canvas.width, canvas.height);
  URL.revokeObjectURL(image.src);
  return new Promise((resolve) => canvas.toBlob(resolve, "image/png"));
}

// XML cannot hold control characters or half of a surrogate pair.
const xml = (text) => literal(text).replaceAll('"', "&quot;").replace(/[^\t\n\x20-\ud7ff\ue000-\ufffd\u{10000}-\u{10ffff}]/gu, "\ufffd");

function fittedToCell(text) {
  if (text.length <= LONGEST_CELL) return text;
  const mark = t("… [cut: the whole text has {count} characters]", { count: fixed([...text].length) });
  return text.slice(0, LONGEST_CELL - mark.length) + mark;
}

// `rows` hold numbers and texts; the first is the heading. Unlike in CSV, Excel never takes a text for a formula or a date.
function saveTable(title, rows) {
  const MAIN = "http://schemas.openxmlformats.org/spreadsheetml/2006/main", OFFICE = "http://schemas.openxmlformats.org/officeDocument/2006/relationships";
  const SHEET_TYPE = "application/vnd.openxmlformats-officedocument.spreadsheetml";
  const letters = (index) => (index < 26 ? "" : letters(Math.floor(index / 26) - 1)) + String.fromCharCode(65 + (index % 26));
  const cell = (value, at, bold) => {
    if (value == null || value === "") return "";
    if (typeof value === "number") return `<c r="${at}"><v>${value}</v></c>`;
    return `<c r="${at}" t="inlineStr"${bold ? ' s="1"' : ""}><is><t xml:space="preserve">${xml(fittedToCell(value))}</t></is></c>`;
  };
  const [about, labels] = provenance();
  const lines = [[joined([title, about])], [labels], [], ...rows];
  const body = lines.map((line, row) => `<row r="${row + 1}">${line.map((value, column) => cell(value, letters(column) + (row + 1), row === 0 || row === 3)).join("")}</row>`);
  const breadth = (value) => String(value ?? "").replace(/[^\x00-\xff]/g, "ww").length;
  const widths = rows[0].map((_, column) => Math.min(60, 3 + Math.max(...rows.slice(0, 200).map((line) => breadth(line[column])))));
  const columns = widths.map((width, index) => `<col min="${index + 1}" max="${index + 1}" width="${width}" customWidth="1"/>`);
  const relations = (...targets) => `<Relationships xmlns="http://schemas.openxmlformats.org/package/2006/relationships">${targets.map(([kind, target]) => `<Relationship Id="${kind}" Type="${OFFICE}/${kind}" Target="${target}"/>`).join("")}</Relationships>`;
  const override = (name, kind) => `<Override PartName="/xl/${name}.xml" ContentType="${SHEET_TYPE}.${kind}+xml"/>`;
  const font = (more) => `<font>${more}<sz val="11"/><name val="Calibri"/></font>`;
  save(fileName(title, "xlsx"), zipped(XLSX_TYPE, {
    "[Content_Types].xml": `<Types xmlns="http://schemas.openxmlformats.org/package/2006/content-types"><Default Extension="rels" ContentType="application/vnd.openxmlformats-package.relationships+xml"/><Default Extension="xml" ContentType="application/xml"/>${override("workbook", "sheet.main")}${override("worksheets/sheet1", "worksheet")}${override("styles", "styles")}</Types>`,
    "_rels/.rels": relations(["officeDocument", "xl/workbook.xml"]),
    "xl/workbook.xml": `<workbook xmlns="${MAIN}" xmlns:r="${OFFICE}"><sheets><sheet name="Brakeline" sheetId="1" r:id="worksheet"/></sheets></workbook>`,
    "xl/_rels/workbook.xml.rels": relations(["worksheet", "worksheets/sheet1.xml"], ["styles", "styles.xml"]),
    "xl/styles.xml": `<styleSheet xmlns="${MAIN}"><fonts>${font("")}${font("<b/>")}</fonts><fills><fill><patternFill patternType="none"/></fill><fill><patternFill patternType="gray125"/></fill></fills><borders><border/></borders><cellStyleXfs><xf/></cellStyleXfs><cellXfs><xf xfId="0"/><xf xfId="0" fontId="1" applyFont="1"/></cellXfs><cellStyles><cellStyle name="Normal" xfId="0" builtinId="0"/></cellStyles></styleSheet>`,
    "xl/worksheets/sheet1.xml": `<worksheet xmlns="${MAIN}"><sheetViews><sheetView workbookViewId="0"><pane ySplit="4" topLeftCell="A5" activePane="bottomLeft" state="frozen"/></sheetView></sheetViews><cols>${columns.join("")}</cols><sheetData>${body.join("")}</sheetData></worksheet>`,
  }));
}

const CRC_TABLE = Array.from({ length: 256 }, (_, byte) => [...Array(8)].reduce((crc) => (crc >>> 1) ^ (crc & 1 ? 0xedb88320 : 0), byte));
const crc32 = (bytes) => ~bytes.reduce((crc, byte) => (crc >>> 8) ^ CRC_TABLE[(crc ^ byte) & 255], -1);

// A ZIP archive without compression (PKWARE's APPNOTE, 4.3). The pages have no build step, and so no library for it.
function zipped(type, files) {
  const little = (size) => (...numbers) => numbers.flatMap((number) => Array.from({ length: size }, (_, index) => (number >>> (8 * index)) & 255));
  const [short, long] = [little(2), little(4)];
  const [entries, directory] = [[], []];
  let offset = 0;
  for (const [path, text] of Object.entries(files)) {
    const [name, content] = [path, `<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\n${text}`].map((one) => new TextEncoder().encode(one));
    const shared = [...short(20, 0, 0, 0, 0x21), ...long(crc32(content), content.length, content.length), ...short(name.length, 0)];
    const head = Uint8Array.of(...long(0x04034b50), ...shared, ...name);
    directory.push(...long(0x02014b50), ...short(20), ...shared, ...short(0, 0, 0), ...long(0, offset), ...name);
    entries.push(head, content);
    offset += head.length + content.length;
  }
  const count = entries.length / 2;
  const end = [...long(0x06054b50), ...short(0, 0, count, count), ...long(directory.length, offset), ...short(0)];
  return new Blob([...entries, Uint8Array.of(...directory, ...end)], { type });
}
