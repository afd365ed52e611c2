"""Splits a shell command into words, as bash or Windows cmd would. Nothing is expanded or run."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

from playground.core.lazy_patterns import lazy_pattern

from .source import PasteError, SourceText, SourceTextBuilder
from .values import parse_loose

APOSTROPHE_HINT = "inside single quotes, write an apostrophe as '\\''"

# A line also goes on after PowerShell's backtick, and where copying has lost the backslash before an option.
_BLANKS = lazy_pattern(
    r"(?:[^\S\n]++|\\[^\S\n]*+\n|\\ (?=\s*+-)|`[^\S\n]*+\n(?=[ \t]*+[-'\"])|\n(?=[ \t]*+--?[a-zA-Z]))++"
)
_UNQUOTED = lazy_pattern(r"[^\s'\"\\$`|;<>]++|\$(?!['\"])")
# When one of these follows a closing single quote, the text was quoted properly.
_AFTER_SINGLE_QUOTES = lazy_pattern(r"""\\'|"'"|"\$|(?<="')\$|(?<=\}')(?:[\s;|]|\Z)""")
_CLOSING_QUOTE = lazy_pattern(r"\s*+'")
_DOUBLE_QUOTED = lazy_pattern(r'\$?"((?:[^"\\]++|\\.)*+)"', re.DOTALL)
_DOLLAR_QUOTED = lazy_pattern(r"\$'((?:[^'\\]++|\\.)*+)'", re.DOTALL)
_DOLLAR_LETTERS = dict(zip("abeEfnrtv", "\a\b\x1b\x1b\f\n\r\t\v", strict=True))
_HEREDOC = lazy_pattern(r"<<-?[ \t]*+(?P<quote>['\"\\]?)(?P<delimiter>[\w-]++)['\"]?")
_CAT_BEFORE_HEREDOC = lazy_pattern(r'"?\$\(\s*+cat\s*+(?=<<)')
_CAT_END = lazy_pattern(r'\s*+\)"?')

_CMD_STYLE = lazy_pattern(r"""[^\n'{]{0,2000}?(?:\^[ \t]*+\n|\^")""")
_CMD_PROMPT = lazy_pattern(r"^[A-Z]:\\[^\n>]*+> ?\Z", re.MULTILINE)
_CMD_LINE = lazy_pattern(r"(?:[^\n^]++|\^[ \t]*+\n\n?|\^.?)*+")
_CMD_CARET = lazy_pattern(r"\^(?:[ \t]*+\n(?P<newline>\n?)|(?P<character>.))")
_CMD_TOKEN = lazy_pattern(r'(?P<backslashes>\\++)(?P<quote>"?)|""|"|\s++|[^\s"\\]++')


@dataclass
class Command:
    words: list[SourceText] = field(default_factory=list)
    standard_input: SourceText | None = None
    end: int = 0


def read_command(source: SourceText, start: int) -> Command:
    text = source.text
    if _CMD_STYLE.match(text, start) or _CMD_PROMPT.search(text, max(0, start - 300), start):
        return _read_cmd_command(source, start)
    return _BashParser(source, start).read_command()


def _decode_backslash(match: re.Match[str]) -> str:
    return "" if match[1] == "\n" else match[1]


def _decode_dollar_escape(match: re.Match[str]) -> str:
    """Decode an escape inside $'...'. A run of bytes or UTF-16 units is decoded as a whole."""
    octets, utf16_units, code_point, letter = match.groups()
    if octets:
        codes = octets.split("\\")[1:]
        data = bytes(int(code[1:], 16) if code[0] == "x" else int(code, 8) for code in codes)
        try:
            return data.decode()
        except UnicodeDecodeError:  # Firefox writes each character below 256 as one \x.
            return data.decode("latin-1")
    if utf16_units:
        text = "".join(chr(int(unit, 16)) for unit in utf16_units.split("\\u")[1:])
        return text.encode("utf-16", "surrogatepass").decode("utf-16", "surrogatepass")
    if code_point:
        return chr(int(code_point, 16))
    return _DOLLAR_LETTERS.get(letter, letter)


class _Escapes(NamedTuple):
    pattern: re.Pattern[str]
    decode: Callable[[re.Match[str]], str]


_DOUBLE_QUOTE_ESCAPES = _Escapes(lazy_pattern(r'\\([$`"\\\n])'), _decode_backslash)
_HEREDOC_ESCAPES = _Escapes(lazy_pattern(r"\\([$`\\\n])"), _decode_backslash)
_DOLLAR_ESCAPES = _Escapes(
    lazy_pattern(
        r"((?:\\x[0-9a-fA-F]{1,2}|\\[0-3]?[0-7]{1,2})++)|((?:\\u[0-9a-fA-F]{1,4})++)"
        r"|\\U(00(?:0[0-9a-fA-F]|10)[0-9a-fA-F]{4})|\\([abeEfnrtv\\'\"?])"
    ),
    _decode_dollar_escape,
)


class _BashParser:
    def __init__(self, source: SourceText, start: int) -> None:
        self.source = source
        self.text = source.text
        self.offset = start

    def read_command(self) -> Command:
        command = Command()
        pending_heredoc = None
        while True:
            self.skip(_BLANKS)
            if self.text.startswith("<<<", self.offset):
                self.offset += 3
                self.skip(_BLANKS)
                command.standard_input = self.read_word().build()
            elif heredoc := _HEREDOC.match(self.text, self.offset):
                pending_heredoc = heredoc  # Its text begins after the command's line.
                self.offset = heredoc.end()
            elif self.text.startswith(("#", "&&"), self.offset):
                break
            elif word := self.read_word():
                command.words.append(word.build())
            else:
                break
        if pending_heredoc:
            body = SourceTextBuilder(self.source)
            self.add_heredoc(body, pending_heredoc, max(self.text.find("\n", self.offset), self.offset))
            command.standard_input = body.build()
        command.end = self.offset
        return command

    def skip(self, pattern: re.Pattern[str]) -> None:
        if match := pattern.match(self.text, self.offset):
            self.offset = match.end()

    def read_word(self) -> SourceTextBuilder:
        """Read the quoted and unquoted pieces that make one word. It is empty where no word begins."""
        word = SourceTextBuilder(self.source)
        text = self.text
        while True:
            self.source.paste.count_work()
            start = self.offset
            cat = _CAT_BEFORE_HEREDOC.match(text, start)
            if cat and (heredoc := _HEREDOC.match(text, cat.end())):
                self.add_heredoc(word, heredoc, heredoc.end())
                self.skip(_CAT_END)
            elif unquoted := _UNQUOTED.match(text, start):
                word.add(unquoted.group(), start)
                self.offset = unquoted.end()
            elif text.startswith("'", start):
                self.add_single_quoted(word)
            elif text.startswith("$'", start):
                self.add_quoted(word, _DOLLAR_QUOTED, _DOLLAR_ESCAPES)
            elif text.startswith(('"', '$"'), start):
                self.add_quoted(word, _DOUBLE_QUOTED, _DOUBLE_QUOTE_ESCAPES)
            elif text.startswith("\\", start) and start + 1 < len(text) and not _BLANKS.match(text, start):
                word.add(text[start + 1], start + 1)
                self.offset += 2
            elif text.startswith(("<", ">"), start) and word and not text.startswith("<<", start):
                word.add(text[start], start)  # This is part of a placeholder, such as key=<YOUR_KEY>.
                self.offset += 1
            else:
                return word

    def add_single_quoted(self, word: SourceTextBuilder) -> None:
        start = self.offset + 1
        end = self.text.find("'", start)
        if end < 0:
            raise self.source.error(self.offset, f"this quote is never closed; {APOSTROPHE_HINT}")
        if (
            not word
            and self.text.startswith("{", start)
            and not _AFTER_SINGLE_QUOTES.match(self.text, end + 1)
        ):
            # Logs, and people, put single quotes around a body without escaping those inside it.
            end = self.find_quote_after_value(start) or end
        word.add(self.text[start:end], start)
        self.offset = end + 1

    def find_quote_after_value(self, start: int) -> int | None:
        try:
            _, end = parse_loose(self.source, start)
        except PasteError:
            return None
        quote = _CLOSING_QUOTE.match(self.text, end)
        return quote.end() - 1 if quote else None

    def add_quoted(self, word: SourceTextBuilder, pattern: re.Pattern[str], escapes: _Escapes) -> None:
        match = pattern.match(self.text, self.offset)
        if not match:
            raise self.source.error(self.offset, "this quote is never closed")
        self.add_unescaped(word, *match.span(1), escapes)
        self.offset = match.end()

    def add_heredoc(self, word: SourceTextBuilder, heredoc: re.Match[str], start: int) -> None:
        delimiter = heredoc["delimiter"]
        closing_line = re.compile(rf"\n[ \t]*+{re.escape(delimiter)}(?=[ \t]*+(?:\)|$))", re.MULTILINE)
        closing = closing_line.search(self.text, start)
        if not closing:
            raise self.source.error(heredoc.start(), f"no line {delimiter[:24]} ends this here-document")
        if heredoc["quote"]:
            word.add(self.text[start : closing.start()], start)
        else:
            self.add_unescaped(word, start, closing.start(), _HEREDOC_ESCAPES)
        self.offset = closing.end()

    def add_unescaped(self, word: SourceTextBuilder, start: int, end: int, escapes: _Escapes) -> None:
        self.source.paste.count_work(self.text.count("\\", start, end) // 4)
        for escape in escapes.pattern.finditer(self.text, start, end):
            word.add(self.text[start : escape.start()] + escapes.decode(escape), start)
            start = escape.end()
        word.add(self.text[start:end], start)


def _read_cmd_command(source: SourceText, start: int) -> Command:
    match = _CMD_LINE.match(source.text, start)
    end = match.end() if match else start
    line = source.cut(start, end)
    source.paste.count_work(sum(map(line.text.count, '^" ')) // 4)
    from_browser = ' ^"' in line.text or '^\\^"' in line.text
    line = _remove_carets(line, from_browser)
    return Command(_split_cmd_words(line, from_browser), end=end)


def _remove_carets(line: SourceText, from_browser: bool) -> SourceText:
    """cmd takes a caret as an escape only outside quotes, but browsers write one before every symbol."""
    text = line.text
    result = SourceTextBuilder(line)
    copied_until = counted_until = quotes = 0
    for caret in _CMD_CARET.finditer(text):
        between = text[counted_until : caret.start()]
        quotes += between.count('"') - between.count('\\"')
        counted_until = caret.end()
        continues_line = caret["character"] is None
        if from_browser or continues_line or quotes % 2 == 0:
            escaped = caret["character"] or caret["newline"]
            result.add(text[copied_until : caret.start()] + escaped, copied_until)
            copied_until = caret.end()
    result.add(text[copied_until:], copied_until)
    return result.build()


def _split_cmd_words(line: SourceText, from_browser: bool) -> list[SourceText]:
    words = [SourceTextBuilder(line)]
    in_quotes = False
    for token in _CMD_TOKEN.finditer(line.text):
        text = token.group()
        backslashes = len(token["backslashes"] or "")
        if token["quote"]:  # Before a quote, each pair of backslashes is one, and an odd one escapes it.
            text = "\\" * (backslashes // 2)
            if backslashes % 2:
                text += '"'
            else:
                in_quotes = not in_quotes
        elif backslashes and from_browser:  # Browsers double every backslash, not only those before a quote.
            text = "\\" * ((backslashes + 1) // 2)
        elif text == '""':
            text = '"' if in_quotes else ""
        elif text == '"':
            text = ""
            in_quotes = not in_quotes
        elif text.isspace() and not in_quotes:
            words.append(SourceTextBuilder(line))
            continue
        words[-1].add(text, token.start())
    return [word.build() for word in words if word]
