"""What looks like a secret or like personal data. Every pattern is bounded, so none can stall."""

import re
from collections.abc import Callable, Iterator
from typing import NamedTuple

from .redactor import MAX_VALUE_CHARACTERS


class Kind(NamedTuple):
    label: str
    is_secret: bool
    pattern: re.Pattern[str]  # The value is its last group that matched, or else all of it.
    confirm: Callable[[str], bool] = bool


def _passes_luhn(text: str) -> bool:
    digits = [int(digit) for digit in reversed(text) if digit.isdigit()]
    return sum(sum(divmod(digit * (1 + place % 2), 10)) for place, digit in enumerate(digits)) % 10 == 0


def _is_iban(text: str) -> bool:
    plain = text.replace(" ", "")
    return int("".join(str(int(character, 36)) for character in plain[4:] + plain[:4])) % 97 == 1


def _is_not_a_word(text: str) -> bool:
    return bool(re.search(r"[0-9]|[a-z][A-Z]|\w[^\w\s'-]\w", text))


def _is_filled_in(text: str) -> bool:
    return not re.fullmatch(r"(?i)[<\[{$].*|\W+|x+|null|none|true|false|string|undefined|required", text)


_PASSWORD = r"(?:pass(?:word|wd|phrase|code)|pwd)"
_SECRET = r"(?:secret|(?:api|access|private|auth|secret)[ _-]?key|(?<!page)(?<!page_)token|cookie)"
_QUOTED = r"""["']?\s{0,3}[:=]\s{0,3}(?:"([^"\n]{%d,500})"|'([^'\n]{%d,500})')"""
_BARE = r"""(?:\s{0,3}[:=]\s{0,3}|\s(?:is|was|to):?\s)[`"']?([^\s"'`,;&]{%d,500}(?<![.)\]}]))"""
_KEY_PREFIXES = (
    "sk-|[spr]k_(?:live|test)_|whsec_|gsk_|mvra_|dos_sk_|ak_|xai-|hf_|gh[pousr]_|github_pat_|glpat-|"
    r"xox[abprs]-|npm_|pypi-|ya29\.|SG\.|AIza"
)

KINDS = [
    Kind("Private key", True, re.compile(r"-----BEGIN [A-Z ]{0,30}PRIVATE KEY-----([\w+/=\s]{20,7000})")),
    Kind(
        "API key",
        True,
        re.compile(rf"(?<![\w-])(?:{_KEY_PREFIXES})[\w-]{{10,500}}(?:\.[\w-]{{16,500}})?", re.A),
    ),
    Kind("API key", True, re.compile(r"\b(?:AKIA|ASIA)[A-Z0-9]{16}\b")),
    Kind("Token", True, re.compile(r"(?<![\w-])eyJ[\w-]{8,2000}+\.[\w-]{8,4000}+\.[\w-]{0,1500}", re.A)),
    Kind(
        "Token",
        True,
        re.compile(r"\b(?:Bearer|bearer|Basic) ([\w.~+/=-]{8,2000}(?<!\.))", re.A),
        _is_not_a_word,
    ),
    Kind("Password", True, re.compile(r"://[^\s/:@\"]{0,100}+:([^\s/@\"]{3,200}+)@"), _is_filled_in),
    Kind("Password", True, re.compile("(?i)" + _PASSWORD + _QUOTED % (3, 3)), _is_filled_in),
    Kind("Password", True, re.compile("(?i)" + _PASSWORD + r"=([^\s\"'&;,]{4,200})"), _is_filled_in),
    Kind("Password", True, re.compile("(?i)" + _PASSWORD + _BARE % 4), _is_not_a_word),
    Kind("Token", True, re.compile("(?i)" + _SECRET + _QUOTED % (8, 8)), _is_filled_in),
    Kind("Token", True, re.compile("(?i)" + _SECRET + _BARE % 8), _is_not_a_word),
    Kind(
        "E-mail address",
        False,
        re.compile(r"(?<![\w.+-])[\w.+-]{1,64}+@(?:[\w-]{1,63}+\.){1,8}[^\W\d_]{2,24}"),
    ),
    Kind(
        "Card number",
        False,
        re.compile(r"(?<![\w.-])[3-6]\d{3}(?:[ -]?\d){10,12}(?![\w-])", re.A),
        _passes_luhn,
    ),
    Kind("Bank account", False, re.compile(r"\b[A-Z]{2}\d\d(?: ?[A-Z0-9]){11,30}\b", re.A), _is_iban),
    Kind("Social security number", False, re.compile(r"(?<![\w-])\d{3}-\d\d-\d{4}(?![\w-])")),
    Kind("Phone number", False, re.compile(r"(?<![\w+/])\+[1-9](?:[ ().-]{0,2}\d){7,14}(?![\w+/])")),
    Kind("Phone number", False, re.compile(r"(?<![\w-])(?:\(\d{3}\) ?|\d{3}[.-])\d{3}[.-]\d{4}(?![\w-])")),
]


def suspects(text: str) -> Iterator[tuple[Kind, str]]:
    """Each likely value in a text that has no escapes left. What an earlier kind took is not found again."""
    taken = bytearray(len(text))
    for kind in KINDS:
        for match in kind.pattern.finditer(text):
            start, end = match.span(match.lastindex or 0)
            value = text[start:end].strip()
            is_new = not taken[start] and "[redacted" not in value
            if is_new and 0 < len(value) <= MAX_VALUE_CHARACTERS and kind.confirm(value):
                taken[start:end] = b"\1" * (end - start)
                yield kind, value
