"""Telling JSON that was cut off from text that never was JSON."""

import re

_STRING_BODY = r'"(?:[^"\\\x00-\x1f]++|\\["\\/bfnrt]|\\u[0-9a-fA-F]{4})*+'
_INTEGER = r"-?(?:0|[1-9][0-9]*+)"
_SPACE = re.compile(r"[ \t\n\r]*+")
_STRING = re.compile(_STRING_BODY + '"')
_CUT_STRING = re.compile(_STRING_BODY + r"(?:\\(?:u[0-9a-fA-F]{0,3})?)?\Z")
_BARE = re.compile(_INTEGER + r"(?:\.[0-9]++)?(?:[eE][+-]?[0-9]++)?|true|false|null")
_CUT_BARE = re.compile(rf"(?:-|{_INTEGER}(?:\.|(?:\.[0-9]++)?[eE][+-]?)|t|tr|tru|f|fa|fal|fals|n|nu|nul)\Z")


def is_json_prefix(text: str) -> bool:
    """Whether a parser would run out of input before any syntax error. Whole JSON is not a prefix."""
    closers: list[str] = []
    expected, may_close, at = "value", False, 0
    while True:
        if space := _SPACE.match(text, at):
            at = space.end()
        if expected == "," and not closers:
            return False
        if at == len(text):
            return True
        char, end = text[at], at + 1
        if may_close and char == closers[-1]:
            closers.pop()
            expected = ","
        elif expected in (",", ":"):
            if char != expected:
                return False
            expected = "key" if char == "," and closers[-1] == "}" else "value"
        elif char == '"':
            if not (token := _STRING.match(text, at)):
                return bool(_CUT_STRING.match(text, at))
            expected, end = ":" if expected == "key" else ",", token.end()
        elif expected == "key":
            return False
        elif char in "[{":
            closers.append("]" if char == "[" else "}")
            expected = "value" if char == "[" else "key"
        elif _CUT_BARE.match(text, at):
            return True
        elif token := _BARE.match(text, at):
            expected, end = ",", token.end()
        else:
            return False
        may_close, at = expected == "," or char in "[{", end
