"""Finding the allowed values in a description such as "One of: low, medium or high"."""

import re

_LEAD = re.compile(
    r"(?P<certain>\b(?:one of(?: the following)?|(?:allowed|valid|possible|supported|accepted|available) "
    r"(?:values|options)(?: are| include)?|options(?: are|(?=:)))):?\s+"
    r"|\b(?:either|must be|can be)\s+(?!one of|either)|[:(] ?|(?:^|[,.] )(?=[\"'`])",
    re.IGNORECASE,
)
_OPTION = r"""(?:"[\w .+-]{1,40}"|'[\w .+-]{1,40}'|`[\w .+-]{1,40}`|[\w-]{1,40})"""
_SEPARATOR = r"(?:, or |, and |, ?| or | and | ?\| ?)"
_OPTIONS = re.compile(rf"\[?({_OPTION}(?:{_SEPARATOR}{_OPTION}){{1,40}})[\])]?(?=\.(?:\s|$)|;| \(|$)")
_OPEN_ENDED = re.compile(
    r"\b(?:e\.g|eg|etc|such as|examples?|like|including|comma)\b|\.\.\.|…", re.IGNORECASE
)
# Without quotes, these name a kind of value and not a value.
_KINDS = re.compile(
    r"empty|null|omitted|blank|absolute|positive|more|optional|required|user(name)?|organi[sz]ation|org|name"
    r"|id|uuid|slug|login|branch|tag|sha|url|path|email|number|string|integer|city|state|country|address",
    re.IGNORECASE,
)


def options_in_prose(description: str) -> list[str]:
    text = description[:1000].strip()
    for lead in () if _OPEN_ENDED.search(text) else _LEAD.finditer(text):
        if listed := _OPTIONS.match(text, lead.end()):
            tokens = [token for token in re.findall(_OPTION, listed[1]) if token not in ("or", "and")]
            quoted = all(token[0] in "\"'`" for token in tokens)
            alternatives = re.search(r" or |\|", listed[1]) and not any(map(_KINDS.fullmatch, tokens))
            if quoted or alternatives or lead["certain"]:
                return list(dict.fromkeys(token.strip("\"'`") for token in tokens))
    return []
