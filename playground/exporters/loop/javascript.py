"""The loop in JavaScript: an ES module for Node.js."""

import re
from collections.abc import Iterator, Sequence

from playground.schemas.values import as_text
from playground.transcript.jsontext import Json, JsonObject

from ..connection import Variable
from .clients import gemini_config, sdk_client, split_tools
from .javascript_turns import HELPERS, TURNS
from .plan import Plan
from .stubs import Argument, Case, Stub, Test
from .syntax import WIDTH, Code, Syntax, summary

# The package to install, what it exports, and the class of its client.
_OPENAI = ("openai", "OpenAI", "OpenAI")
_PACKAGES = {
    "chat-completions": _OPENAI,
    "responses": _OPENAI,
    "anthropic": ("@anthropic-ai/sdk", "Anthropic", "Anthropic"),
    "gemini": ("@google/genai", "{ GoogleGenAI }", "GoogleGenAI"),
}
_RESERVED = """
    arguments async await break case catch class const continue debugger default delete do else enum eval
    export extends false finally for function if implements import in instanceof interface let new null
    package private protected public return static super switch this throw true try typeof undefined var
    void while with yield console fetch process structuredClone client callCounts env isDeepStrictEqual
"""
_NAME = re.compile(r"[A-Za-z_$][A-Za-z0-9_$]*")

_ENV = """
function env(name) {
  if (!process.env[name]) throw new Error(`Set the environment variable ${name}.`);
  return process.env[name];
}
"""
_RUN_TOOL = """
/** Runs one call. A failure becomes the result, so that the model can correct itself. */
async function runTool(name, input) {
  console.error("->", name, input);
  if (!FUNCTIONS.has(name)) return { error: `There is no tool named ${name}.` };
  let args;
  try {
    args = (typeof input === "string" ? JSON.parse(input.trim() || "{}") : input) ?? {};
  } catch (error) {
    return { error: `The arguments are not valid JSON: ${error.message}` };
  }
  if (typeof args !== "object" || Array.isArray(args)) {
    return { error: "The arguments must be a JSON object." };
  }
  callCounts.set(name, (callCounts.get(name) ?? 0) + 1);
  try {
    return await FUNCTIONS.get(name)(args);
  } catch (error) {
    return { error: String(error) };
  }
}
"""
_TAKE_TURN = """
/** Makes one request. Returns the answer, or null after running the tools that the model called. */
async function takeTurn(history, settings) {"""
_ANSWER = """
async function answer(history) {
  for (let turn = 0; turn < MAX_TURNS; turn++) {
    const text = await takeTurn(history, SETTINGS);
    if (text !== null) return text;
  }
  throw new Error(`The model gave no answer in ${MAX_TURNS} turns.`);
}
"""
_MAIN = """
async function main() {
  const history = [];
  for (const messages of PROMPTS) {
    history.push(...messages);
    console.log(await answer(history));
  }
}

await main();
"""


class _JavaScript(Syntax):
    indent = "  "
    constants = {None: "null", True: "true", False: "false"}
    object_padding = " "

    def code_point(self, number: int) -> str:
        return f"\\u{number:04x}" if number < 0x10000 else f"\\u{{{number:x}}}"

    def key(self, name: str) -> str:
        if name == "__proto__":  # Written plainly, it would set the prototype.
            return '["__proto__"]'
        return name if _NAME.fullmatch(name) else self.string(name)

    def variable(self, name: str) -> str:
        return f'env("{name}")'

    def argument(self, argument: Argument) -> str:
        code = "args"
        for index, step in enumerate(argument.path):
            plain = _NAME.fullmatch(step)
            code += ("?." if index else "." if plain else "") + (step if plain else f"[{self.string(step)}]")
        return code

    def interpolation(self, pieces: Sequence[str | Variable | Argument]) -> str:
        def piece_of(piece: str | Variable | Argument) -> str:
            if isinstance(piece, str):
                return self.escape(piece, "`").replace("${", "\\${")
            code = (
                self.variable(piece.name) if isinstance(piece, Variable) else f'{self.argument(piece)} ?? ""'
            )
            return "${" + code + "}"

        return f"`{''.join(map(piece_of, pieces))}`"

    def joined_lines(self, literals: list[str], margin: str) -> str:
        return f" +\n{margin}{self.indent}".join(literals)

    def identifier(self, words: list[str]) -> str:
        first, *rest = (word.lower() if word.isupper() else word for word in words)
        return first[0].lower() + first[1:] + "".join(word[0].upper() + word[1:] for word in rest)


JS = _JavaScript()


def _compares_deeply(test: Test) -> bool:
    return test.operator in ("equals", "holds") and isinstance(test.value, dict | list)


def _test(test: Test) -> str:
    argument, value = JS.argument(test.argument), JS.inline(test.value)
    match test.operator:
        case "equals":
            return (
                f"isDeepStrictEqual({argument}, {value})"
                if _compares_deeply(test)
                else f"{argument} === {value}"
            )
        case "holds" if _compares_deeply(test):
            return f"{argument}?.some((item) => isDeepStrictEqual(item, {value}))"
        case "holds":
            return f"{argument}?.includes({value})"
        case "min" | "max":
            sign = ">=" if test.operator == "min" else "<="
            return f'typeof {argument} === "number" && {argument} {sign} {value}'
        case "pattern":
            return f'new RegExp({value}).test({argument} ?? "")'
    return f'String({argument} ?? "").toLowerCase().includes({JS.string(as_text(test.value).lower())})'


def _conditions(stub: Stub, case: Case) -> Iterator[str]:
    yield from map(_test, case.tests)
    count = f"callCounts.get({JS.string(stub.name)})"
    if case.first_call > 1:
        yield f"{count} >= {case.first_call}"
    if case.last_call is not None:
        yield f"{count} <= {case.last_call}"


def _function(stub: Stub, name: str) -> str:
    description = summary(stub.description, WIDTH - 7).replace("*/", "* /")
    lines = [f"/** {description} */"] if description else []
    lines += [f"async function {name}(args) {{", f"  // TODO: write this tool. {stub.source}"]
    for case in stub.cases:
        if conditions := list(_conditions(stub, case)):
            line = f"  if ({' && '.join(conditions)}) {{"
            broken = "  if (\n    " + " &&\n    ".join(conditions) + "\n  ) {"
            lines += [line if len(line) <= WIDTH else broken, JS.line("return ", case.result, ";", 2), "  }"]
        else:
            lines.append(JS.line("return ", case.result, ";", 1))
    return "\n".join([*lines, "}"])


def _sdk_settings(dialect: str, settings: JsonObject) -> JsonObject:
    if dialect != "gemini":
        return settings
    config, rest = gemini_config(settings)
    return config | ({"httpOptions": {"extraBody": rest}} if rest else {})


def _client(plan: Plan) -> str:
    connection = plan.connection
    if connection.dialect not in _PACKAGES:
        lines = [f"const ENDPOINT = new URL({JS.text(connection.url(plan.path))});"]
        for name, value in JS.texts(connection.query(plan.path)).items():
            lines.append(f"ENDPOINT.searchParams.set({JS.string(name)}, {value});")
        every_header = {"Content-Type": "application/json", **JS.texts(connection.headers())}
        return "\n".join([*lines, JS.line("const HEADERS = ", every_header, ";")])
    client = sdk_client(plan)
    base_url, headers = JS.text(client.base_url), JS.texts(client.headers)
    options: dict[str, Json] = {"apiKey": JS.text(client.key)}
    if connection.dialect == "gemini":
        # The version is part of the base URL.
        options["httpOptions"] = {"baseUrl": base_url, "apiVersion": ""} | (
            {"headers": headers} if headers else {}
        )
    else:
        options |= {"baseURL": base_url, "defaultHeaders": headers, "defaultQuery": JS.texts(client.query)}
    if connection.dialect == "anthropic":  # Without it, the SDK refuses a high max_tokens unstreamed.
        options["timeout"] = Code("600_000")
    start = f"const client = new {_PACKAGES[connection.dialect][2]}("
    return JS.line(start, {name: value for name, value in options.items() if value}, ");")


def _constants(plan: Plan) -> Iterator[str]:
    dialect = plan.connection.dialect
    tools, settings = split_tools(plan)
    model = f"\nconst MODEL = {JS.string(plan.model)};" if dialect == "gemini" else ""
    yield f"const MAX_TURNS = {plan.turn_cap};{model}"
    yield "// What the user says, turn by turn.\n" + JS.line("const PROMPTS = ", plan.prompts, ";")
    yield from (JS.line(f"const {name} = ", value, ";") for name, value in tools.items())
    yield JS.line("const SETTINGS = ", _sdk_settings(dialect, settings), ";")
    if plan.first_settings:
        forced = _sdk_settings(dialect, plan.first_settings)
        yield "\n".join(
            [
                "// A call is forced in the first request only, or the model could never answer.",
                "const FIRST_SETTINGS = {\n  ...SETTINGS,",
                *(JS.line(f"{JS.key(key)}: ", value, ",", 1) for key, value in forced.items()),
                "};",
            ]
        )


def write_javascript(plan: Plan, file_name: str) -> str:
    dialect, variables = plan.connection.dialect, plan.connection.variables
    cases = [case for stub in plan.stubs for case in stub.cases]
    counts_calls = any(case.counts_calls for case in cases)
    loop = [
        _RUN_TOOL if counts_calls else re.sub(r"  callCounts.*\n", "", _RUN_TOOL),
        *(code for name, code in HELPERS.items() if f"{name}(" in TURNS[dialect]),
        *([_ENV] if variables else []),
        _TAKE_TURN + TURNS[dialect] + "}",
        _ANSWER.replace("SETTINGS", "turn ? SETTINGS : FIRST_SETTINGS") if plan.first_settings else _ANSWER,
        _MAIN,
    ]
    reserved = {*_RESERVED.split(), *re.findall(r"function (\w+)", "".join(loop))}
    names = JS.function_names((stub.name for stub in plan.stubs), reserved)
    steps, imports = [*(f"export {name}=..." for name in variables), f"node {file_name}"], []
    if any(_compares_deeply(test) for case in cases for test in case.tests):
        imports.append('import { isDeepStrictEqual } from "node:util";')
    if dialect in _PACKAGES:
        package, exported, _ = _PACKAGES[dialect]
        steps.insert(0, f"npm install {package}")
        imports.append(f'import {exported} from "{package}";')
    table = [[stub.name, Code(name)] for stub, name in zip(plan.stubs, names, strict=True)]
    blocks = [
        "// A tool loop, exported from Toolstep.\n//\n" + "\n".join(f"//     {step}" for step in steps),
        "\n".join(imports),
        _client(plan),
        *_constants(plan),
        "const callCounts = new Map();" if counts_calls else "",
        *map(_function, plan.stubs, names),
        JS.line("const FUNCTIONS = new Map(", table, ");"),
        *loop,
    ]
    return "\n\n".join(block.strip("\n") for block in blocks if block) + "\n"
