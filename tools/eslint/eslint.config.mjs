// The pages' sources are joined into one script. So each file may use what the others declare,
// and a name is unused only if no file uses it.
import { readdirSync, readFileSync } from "node:fs";
import js from "@eslint/js";
import { analyze } from "eslint-scope";
import { parse } from "espree";

const WEB = "brakeline/report/site/web";
const ECMA_VERSION = 2024;
const FROM_PYTHON = ["TERMS", "JAPANESE"];
// Listed, since the browser's whole set would hide a slip such as `name`, `event` or `status`.
const FROM_THE_BROWSER = `
  addEventListener Blob document Event fetch getComputedStyle history localStorage location matchMedia navigator
  Plotly requestAnimationFrame scrollTo scrollY setInterval setTimeout TextEncoder URL URLSearchParams window
`.trim().split(/\s+/);

function namesOf(path) {
  const tree = parse(readFileSync(path, "utf8"), { ecmaVersion: ECMA_VERSION, range: true });
  const { variables, through } = analyze(tree, { ecmaVersion: ECMA_VERSION }).globalScope;
  return { path, declared: variables.map(({ name }) => name), used: through.map(({ identifier }) => identifier.name) };
}

const files = readdirSync(WEB, { recursive: true })
  .filter((name) => name.endsWith(".js"))
  .map((name) => namesOf(`${WEB}/${name.replaceAll("\\", "/")}`));

function configOf(file) {
  const others = files.filter((other) => other !== file);
  const given = [...FROM_PYTHON, ...FROM_THE_BROWSER, ...others.flatMap((other) => other.declared)];
  const exported = file.declared.filter((name) => others.some((other) => other.used.includes(name)));
  return {
    files: [file.path],
    languageOptions: { ecmaVersion: ECMA_VERSION, sourceType: "script", globals: Object.fromEntries(given.map((name) => [name, "writable"])) },
    rules: {
      ...js.configs.recommended.rules,
      "no-control-regex": "off", // users' text is cleaned of control characters on purpose
      "no-unused-vars": ["error", { varsIgnorePattern: `^(${exported.join("|")})$` }],
      "no-restricted-properties": ["error", { property: "innerHTML", message: "Users' text must stay text." }],
      "no-restricted-syntax": [
        "error",
        { selector: "CallExpression[callee.name='t']:not([arguments.0.raw=/^\"/])", message: "A template is a literal in double quotes." },
        { selector: "CallExpression[callee.name='t'][arguments.1.type=/Literal$/]", message: "Name the template's values in an object." },
      ],
    },
  };
}

export default files.map(configOf);
