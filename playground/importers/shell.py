"""The words of a shell command, as bash or Windows cmd would split them. Nothing is expanded or run."""

import re
from dataclasses import dataclass, field

from .literals import read_value
from .source import Passage, PasteError, PasteLimitError, Splice

APOSTROPHE_HINT = "inside single quotes, write an apostrophe as '\\''"

# A line also goes on after PowerShell's backtick, and where copying has lost the backslash before an option.
_BLANKS = re.compile(
    r"(?:[^\S\n]++|\\[^\S\n]*+\n|\\ (?=\s*+-)|`[^\S\n]*+\n(?=[ \t]*+[-'\"])|\n(?=[ \t]*+--?[a-zA-Z]))++"
)
_PLAIN = re.compile(r"[^\s'\"\\$`|;<>]++|\$(?!['\"])")
_AFTER_SINGLE_QUOTES = re.compile(r"""\\'|"'"|"\$|(?<="')\$|(?<=\}')(?:[\s;|]|\Z)""")
_CLOSING_QUOTE = re.compile(r"\s*+'")
_DOUBLE_QUOTED = re.compile(r'((?:[^"\\]++|\\.)*+)"', re.DOTALL)
_DOLLAR_QUOTED = re.compile(r"((?:[^'\\]++|\\.)*+)'", re.DOTALL)
_DOUBLE_ESCAPE = re.compile(r'\\([$`"\\\n])')
_HEREDOC_ESCAPE = re.compile(r"\\([$`\\\n])")
_DOLLAR_ESCAPE = re.compile(
    r"((?:\\x[0-9a-fA-F]{1,2}|\\[0-3]?[0-7]{1,2})++)|((?:\\u[0-9a-fA-F]{1,4})++)"
    r"|\\U(00(?:0[0-9a-fA-F]|10)[0-9a-fA-F]{4})|\\([abeEfnrtv\\'\"?])"
)
_DOLLAR_LETTERS = dict(zip("abeEfnrtv", "\a\b\x1b\x1b\f\n\r\t\v", strict=True))
_HEREDOC = re.compile(r"<<-?[ \t]*+(['\"\\]?)([\w-]++)['\"]?")
_CAT_HEREDOC = re.compile(r'"?\$\(\s*+cat\s*+(?=<<)')
_CAT_END = re.compile(r'\s*+\)"?')
_CMD_STYLE = re.compile(r"""[^\n'{]{0,2000}?(?:\^[ \t]*+\n|\^")""")
_CMD_PROMPT = re.compile(r"^[A-Z]:\\[^\n>]*+> ?\Z", re.MULTILINE)
_CMD_LINE = re.compile(r"(?:[^\n^]++|\^[ \t]*+\n\n?|\^.?)*+")
_CMD_CARET = re.compile(r"\^(?:[ \t]*+\n(\n?)|(.))")
_CMD_TOKEN = re.compile(r'(\\++)("?)|""|"|\s++|[^\s"\\]++')


@dataclass
class Command:
    words: list[Passage] = field(default_factory=list)
    standard_input: Passage | None = None
    end: int = 0


def _kept_character(match: re.Match[str]) -> str:
    return "" if match[1] == "\n" else match[1]


def _dollar_meaning(match: re.Match[str]) -> str:
    octets, units, wide, letter = match.groups()
    if octets:
        data = bytes(int(each[1:], 16) if each[0] == "x" else int(each, 8) for each in octets.split("\\")[1:])
        try:
            return data.decode()
        except UnicodeDecodeError:  # Firefox writes each character below 256 as one \x.
            return data.decode("latin-1")
    if units:
        text = "".join(chr(int(unit, 16)) for unit in units.split("\\u")[1:])
        return text.encode("utf-16", "surrogatepass").decode("utf-16", "surrogatepass")
    return chr(int(wide, 16)) if wide else _DOLLAR_LETTERS.get(letter, letter)


class _Bash:
    def __init__(self, passage: Passage, start: int) -> None:
        self.passage, self.text, self.at = passage, passage.text, start

    def add_unescaped(self, word: Splice, start: int, end: int, escape: re.Pattern[str]) -> None:
        meaning = _dollar_meaning if escape is _DOLLAR_ESCAPE else _kept_character
        self.passage.paste.spend(self.text.count("\\", start, end) // 4)
        for match in escape.finditer(self.text, start, end):
            word.add(self.text[start : match.start()] + meaning(match), start)
            start = match.end()
        word.add(self.text[start:end], start)

    def quoted(self, word: Splice, opener: str, body: re.Pattern[str], escape: re.Pattern[str]) -> None:
        match = body.match(self.text, self.at + len(opener))
        if not match:
            raise self.passage.error(self.at, "this quote is never closed")
        self.add_unescaped(word, *match.span(1), escape)
        self.at = match.end()

    def heredoc(self, word: Splice, marker: re.Match[str], line_end: int) -> None:
        closer = re.compile(rf"\n[ \t]*+{re.escape(marker[2])}(?=[ \t]*+(?:\)|$))", re.MULTILINE)
        end = closer.search(self.text, line_end)
        if not end:
            raise self.passage.error(marker.start(), f"no line {marker[2][:24]} ends this here-document")
        if marker[1]:
            word.add(self.text[line_end : end.start()], line_end)
        else:
            self.add_unescaped(word, line_end, end.start(), _HEREDOC_ESCAPE)
        self.at = end.end()

    def end_of_unescaped_object(self) -> int | None:
        """Logs, and people, put single quotes around a body without escaping those inside it."""
        close = self.text.find("'", self.at + 1)
        if close < 0 or _AFTER_SINGLE_QUOTES.match(self.text, close + 1):
            return None
        try:
            _, end = read_value(self.passage, self.at + 1)
        except PasteLimitError:
            raise
        except PasteError:
            return None
        closer = _CLOSING_QUOTE.match(self.text, end)
        return closer.end() if closer else None

    def word(self) -> Splice:
        word, text = Splice(self.passage), self.text
        while True:
            self.passage.paste.spend()
            at = self.at
            if (cat := _CAT_HEREDOC.match(text, at)) and (marker := _HEREDOC.match(text, cat.end())):
                self.heredoc(word, marker, marker.end())
                self.at = closed.end() if (closed := _CAT_END.match(text, self.at)) else self.at
            elif plain := _PLAIN.match(text, at):
                word.add(plain.group(), at)
                self.at = plain.end()
            elif text.startswith("'{", at) and not word and (end := self.end_of_unescaped_object()):
                word.add(text[at + 1 : end - 1], at + 1)
                self.at = end
            elif text.startswith("'", at):
                self.at = text.find("'", at + 1) + 1
                if not self.at:
                    raise self.passage.error(at, f"this quote is never closed; {APOSTROPHE_HINT}")
                word.add(text[at + 1 : self.at - 1], at + 1)
            elif text.startswith("$'", at):
                self.quoted(word, "$'", _DOLLAR_QUOTED, _DOLLAR_ESCAPE)
            elif text.startswith(('"', '$"'), at):
                self.quoted(word, '"' if text[at] == '"' else '$"', _DOUBLE_QUOTED, _DOUBLE_ESCAPE)
            elif text.startswith("\\", at) and at + 1 < len(text) and not _BLANKS.match(text, at):
                word.add(text[at + 1], at + 1)
                self.at += 2
            elif text.startswith(("<", ">"), at) and word and not text.startswith("<<", at):
                word.add(text[at], at)  # Part of a placeholder, such as key=<YOUR_KEY>.
                self.at += 1
            else:
                return word

    def skip_blanks(self) -> None:
        if blanks := _BLANKS.match(self.text, self.at):
            self.at = blanks.end()

    def command(self) -> Command:
        command, marker = Command(), None
        while True:
            self.skip_blanks()
            if self.text.startswith("<<<", self.at):
                self.at += 3
                self.skip_blanks()
                command.standard_input = self.word().passage()
            elif heredoc := _HEREDOC.match(self.text, self.at):
                marker, self.at = heredoc, heredoc.end()
            elif not self.text.startswith(("#", "&&"), self.at) and (word := self.word()):
                command.words.append(word.passage())
            else:
                break
        if marker:
            body = Splice(self.passage)
            self.heredoc(body, marker, max(self.text.find("\n", self.at), self.at))
            command.standard_input = body.passage()
        command.end = self.at
        return command


def _without_carets(line: Passage, *, everywhere: bool) -> Passage:
    """cmd takes a caret as an escape only outside quotes, but browsers write one before every mark."""
    result, at, quotes, counted = Splice(line), 0, 0, 0
    for caret in _CMD_CARET.finditer(line.text):
        quotes += line.text.count('"', counted, caret.start()) - line.text.count(
            '\\"', counted, caret.start()
        )
        counted = caret.end()
        if everywhere or caret[2] is None or quotes % 2 == 0:
            result.add(line.text[at : caret.start()] + (caret[2] or caret[1]), at)
            at = caret.end()
    result.add(line.text[at:], at)
    return result.passage()


def _cmd_command(passage: Passage, start: int) -> Command:
    match = _CMD_LINE.match(passage.text, start)
    end = match.end() if match else start
    line = passage.cut(start, end)
    passage.paste.spend(sum(map(line.text.count, '^" ')) // 4)
    from_browser = ' ^"' in line.text or '^\\^"' in line.text
    line = _without_carets(line, everywhere=from_browser)
    words, quoted = [Splice(line)], False
    for token in _CMD_TOKEN.finditer(line.text):
        text, slashes = token.group(), len(token[1] or "")
        if token[2]:
            text = "\\" * (slashes // 2) + '"' * (slashes % 2)
            quoted ^= slashes % 2 == 0
        elif slashes and from_browser:  # Browsers double every backslash, not only those before a quote.
            text = "\\" * ((slashes + 1) // 2)
        elif text == '""':
            text = '"' if quoted else ""
        elif text == '"':
            text, quoted = "", not quoted
        elif text.isspace() and not quoted:
            words.append(Splice(line))
            continue
        words[-1].add(text, token.start())
    return Command([word.passage() for word in words if word], None, end)


def read_command(passage: Passage, start: int) -> Command:
    if _CMD_STYLE.match(passage.text, start) or _CMD_PROMPT.search(passage.text, max(0, start - 300), start):
        return _cmd_command(passage, start)
    return _Bash(passage, start).command()
