"""Advice on tools from the vendors' guides. Each rule would rather miss a case than fault a good tool."""

import re
from collections import defaultdict
from collections.abc import Iterator

from playground.core import pointers
from playground.core.jsontext import JsonObject
from playground.core.lazy_patterns import lazy_pattern
from playground.dialects.json_access import as_object
from playground.doctor.definition_view import DefinitionView
from playground.doctor.names import split_words
from playground.doctor.rule import Fix, Problem, Rule, Section
from playground.doctor.view import BodyView
from playground.schemas.values import short_json
from playground.schemas.walk import get_keyword, subschemas, type_names

TOOL_DESCRIPTION_MISSING = Rule(
    code="tool-description-missing",
    severity="warning",
    milder_severity="advice",
    section=Section.ADVICE,
    needs="tools",
    when="A tool has no description. It is a warning where the vendor's guide asks for one.",
    consequence="The vendor's guide asks for a description, so the provider may refuse the tool.",
    milder_consequence="The model has only the name to go by.",
    remedy="Say what the tool does, when to use it and what it returns.",
)
TOOL_DESCRIPTION_VAGUE = Rule(
    code="tool-description-vague",
    severity="advice",
    section=Section.ADVICE,
    needs="tools",
    when="A description is one word, a placeholder, or says nothing specific.",
    consequence="The model may pick this tool at the wrong time, or miss it.",
    remedy="Say what the tool does, when to use it and what it returns.",
)
TOOL_NAME_VAGUE = Rule(
    code="tool-name-vague",
    severity="advice",
    section=Section.ADVICE,
    needs="tools",
    when="A name such as `func1` or `do_stuff` says nothing about the tool.",
    consequence="The model chooses by name first, and may pick the wrong tool.",
    remedy="Name the action and its object, such as search_products.",
)
TOOLS_ALIKE = Rule(
    code="tools-alike",
    severity="advice",
    section=Section.ADVICE,
    needs="tools",
    when="Two tools have nearly the same name, or the same arguments and nearly the same description.",
    consequence="The model has no way to choose between them.",
    remedy="Merge them, or say in each description when to use the other.",
)
PARAMETER_DESCRIPTION_MISSING = Rule(
    code="parameter-description-missing",
    severity="advice",
    section=Section.ADVICE,
    needs="tools",
    when="An argument has no description, enum or format.",
    consequence="The model guesses its meaning, unit and format.",
    remedy="Describe the argument, with an example value.",
)
PARAMETER_OPTIONS_IN_PROSE = Rule(
    code="parameter-options-in-prose",
    severity="advice",
    section=Section.ADVICE,
    needs="tools",
    when="A description lists the allowed values, and there is no `enum`.",
    consequence="The model may send another value or spelling, and validation will not notice.",
    remedy='List the values in "enum".',
    fix="Adds the enum. Applied only when asked for by itself.",
)
PARAMETER_ALREADY_KNOWN = Rule(
    code="parameter-already-known",
    severity="advice",
    section=Section.ADVICE,
    needs="tools",
    when="An argument such as `user_id` or `api_key` is something that the program already knows.",
    consequence="The model may make it up, or be talked into sending someone else's.",
    remedy="If it stands for the current user or session, fill it in where you run the tool.",
)
STRICT_DOUBTFUL = Rule(
    code="strict-doubtful",
    severity="advice",
    section=Section.ADVICE,
    needs="wire",
    when=(
        "A strict schema has `default`, `minLength` or `maxLength`, or a tool leaves `strict` out where that"
        " turns it on."
    ),
    consequence="What the provider does with it depends on the model and the API version.",
    remedy="State strict on every tool, and put defaults and lengths in the description if they are refused.",
)

_VAGUE_WORDS = {
    *("a", "an", "the", "this", "that", "it", "to", "for", "of", "and", "some", "any", "my", "new"),
    *("do", "does", "doing", "run", "runs", "execute", "executes", "call", "calls", "get", "gets", "set"),
    *("use", "used", "uses", "handle", "handles", "process", "processes", "perform", "performs"),
    *("return", "returns", "tool", "tools", "func", "function", "fn", "method", "helper", "handler", "util"),
    *("action", "task", "thing", "things", "stuff", "something", "data", "info", "information"),
    *("item", "items", "value", "values", "result", "results", "input", "request"),
    *("foo", "bar", "baz", "test", "tbd", "fixme", "description", "here", "goes", "untitled"),
}
_KNOWN_TO_THE_PROGRAM = {
    *("userid", "currentuser", "currentuserid", "myuserid", "sessionid", "tenantid"),
    *("apikey", "accesstoken", "authtoken", "sessiontoken", "bearertoken", "clientsecret"),
}
_SELF_DESCRIBING_KEYWORDS = ("enum", "const", "format", "$ref", "properties", "anyOf", "oneOf", "allOf")
_SYNONYMS = {"fetch": "get", "retrieve": "get", "obtain": "get", "find": "search", "lookup": "search"}
_MAX_COMPARED_TOOLS = 20

# What may come before a list of values. After the group `certain`, the list is surely one of allowed values.
_LIST_INTRODUCTION = lazy_pattern(
    r"(?P<certain>\b(?:one of(?: the following)?|(?:allowed|valid|possible|supported|accepted|available) "
    r"(?:values|options)(?: are| include)?|options(?: are|(?=:)))):?\s+"
    r"|\b(?:either|must be|can be)\s+(?!one of|either)|[:(] ?|(?:^|[,.] )(?=[\"'`])",
    re.IGNORECASE,
)
_OPTION = r"""(?:"[\w .+-]{1,40}"|'[\w .+-]{1,40}'|`[\w .+-]{1,40}`|[\w-]{1,40})"""
_SEPARATOR = r"(?:, or |, and |, ?| or | and | ?\| ?)"
_OPTION_LIST = lazy_pattern(rf"\[?({_OPTION}(?:{_SEPARATOR}{_OPTION}){{1,40}})[\])]?(?=\.(?:\s|$)|;| \(|$)")
_OPEN_ENDED = lazy_pattern(
    r"\b(?:e\.g|eg|etc|such as|examples?|like|including|comma)\b|\.\.\.|…", re.IGNORECASE
)
# Without quotes, these name a kind of value and not a value.
_KIND_OF_VALUE = lazy_pattern(
    r"empty|null|omitted|blank|absolute|positive|more|optional|required|user(name)?|organi[sz]ation|org|name"
    r"|id|uuid|slug|login|branch|tag|sha|url|path|email|number|string|integer|city|state|country|address",
    re.IGNORECASE,
)


def check_name_and_description(tool: DefinitionView) -> Iterator[Problem]:
    name = tool.entry.name.text
    description = tool.entry.description.strip()
    # Some scripts put no spaces between words.
    is_one_word = len(description.split()) < 2 and description.isascii()
    if not description:
        message = f"The tool {short_json(name)} has no description."
        yield TOOL_DESCRIPTION_MISSING.report("", message, refused=tool.rules.asks_for_description)
    elif is_one_word or _is_vague(description):
        message = f"{short_json(description)} does not tell the model when to use the tool."
        yield TOOL_DESCRIPTION_VAGUE.report("/description", message)
    if name and _is_vague(name):
        yield TOOL_NAME_VAGUE.report("/name", f"The name {short_json(name)} does not say what the tool does.")


def _is_vague(text: str) -> bool:
    return all(
        word in _VAGUE_WORDS or word.isdigit() or (len(word) < 2 and word.isascii())
        for word in split_words(text)
    )


def check_parameters(tool: DefinitionView) -> Iterator[Problem]:
    # Advice is given even where the root is no object, so this does not use `tool.subschemas`.
    for pointer, node in subschemas(tool.schema):
        for name, child in get_keyword(node, "properties", dict).items():
            if isinstance(child, dict):
                child_pointer = pointers.join(tool.schema_pointer + pointer, "properties", name)
                yield from _check_parameter(child_pointer, name, child, is_top_level=not pointer)


def _check_parameter(pointer: str, name: str, node: JsonObject, *, is_top_level: bool) -> Iterator[Problem]:
    description = get_keyword(node, "description", str).strip()
    is_self_describing = any(keyword in node for keyword in _SELF_DESCRIBING_KEYWORDS)
    if is_top_level and not description and not is_self_describing:
        yield PARAMETER_DESCRIPTION_MISSING.report(pointer, f"{short_json(name)} has no description.")
    if is_top_level and "".join(split_words(name)) in _KNOWN_TO_THE_PROGRAM:
        message = f"The model is asked for {short_json(name)}, which your program probably knows."
        yield PARAMETER_ALREADY_KNOWN.report(pointer, message)
    is_free_text = "string" in type_names(node) and not is_self_describing and "pattern" not in node
    options = find_listed_options(description) if is_free_text else []
    if len(options) > 1:
        message = f"{short_json(name)} lists its values in words only: {short_json(options)}."
        yield PARAMETER_OPTIONS_IN_PROSE.report(f"{pointer}/description", message, _add_enum(node, options))


def find_listed_options(description: str) -> list[str]:
    """Return the allowed values that a description such as "One of: low, medium or high" lists."""
    text = description[:1000].strip()
    if _OPEN_ENDED.search(text):
        return []
    for introduction in _LIST_INTRODUCTION.finditer(text):
        if listed := _OPTION_LIST.match(text, introduction.end()):
            tokens = [token for token in re.findall(_OPTION, listed[1]) if token not in ("or", "and")]
            are_quoted = all(token[0] in "\"'`" for token in tokens)
            are_alternatives = re.search(r" or |\|", listed[1]) and not any(
                map(_KIND_OF_VALUE.fullmatch, tokens)
            )
            if are_quoted or are_alternatives or introduction["certain"]:
                return list(dict.fromkeys(token.strip("\"'`") for token in tokens))
    return []


def _add_enum(node: JsonObject, options: list[str]) -> Fix:
    def apply() -> str:
        node["enum"] = [*options, None] if "null" in type_names(node) else options
        return f"Added the enum {short_json(options, 200)}."

    return Fix("Add the enum", apply, "added")


def check_strict_is_stated(tool: DefinitionView) -> Iterator[Problem]:
    node = tool.entry.node
    is_in_request = tool.view.body is not None
    if is_in_request and tool.rules.strict_by_default and isinstance(node, dict) and "strict" not in node:
        message = (
            f'With "strict" left out, {tool.rules.vendor} tries strict mode and fills in optional arguments.'
        )
        yield STRICT_DOUBTFUL.report("", message)


def check_strict_keywords(tool: DefinitionView) -> Iterator[Problem]:
    if not tool.strict_is_certain:
        return
    for pointer, node in subschemas(tool.schema):
        for keyword in ("default", "minLength", "maxLength"):
            if keyword in node:
                message = f'Some models refuse "{keyword}" in strict mode.'
                yield STRICT_DOUBTFUL.report(f"{tool.schema_pointer}{pointer}/{keyword}", message)
                return  # Once is enough for a tool.


def check_similar_tools(view: BodyView) -> Iterator[Problem]:
    first_by_name_words: dict[tuple[str, ...], str] = {}
    # For each set of parameter names, the tools that have it, with the words of their descriptions.
    by_parameters: dict[frozenset[str], list[tuple[str, set[str]]]] = defaultdict(list)
    for name, entry in view.declared_tools.items():
        if entry.kind != "function":
            continue
        words = set(_normalized_words(entry.description)) - {"a", "an", "the"}
        peers = by_parameters[frozenset(as_object(entry.schema.at("properties").value))]
        similar = first_by_name_words.setdefault(_normalized_words(name), name)
        aspect = "name"
        if similar == name and words:
            similar = _find_similar_description(words, peers) or name
            aspect = "arguments and description"
        peers.append((name, words))
        if similar != name:
            message = f"{short_json(name)} has nearly the same {aspect} as {short_json(similar)}."
            yield TOOLS_ALIKE.report(entry.name.pointer, message)


def _normalized_words(text: str) -> tuple[str, ...]:
    return tuple(_SYNONYMS.get(word, word) for word in split_words(text))


def _find_similar_description(words: set[str], peers: list[tuple[str, set[str]]]) -> str | None:
    for name, other_words in peers[-_MAX_COMPARED_TOOLS:]:
        if len(words & other_words) >= 0.9 * len(words | other_words):
            return name
    return None
