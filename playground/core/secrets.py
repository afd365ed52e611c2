"""The one secret detector: the names that announce a secret, and the prefixes that keys start with.

How much a name proves depends on where it stands, so there is one question for each place:

- A header or a query parameter: `is_secret_name`, or `is_credential` to look at the value too. These are the
  widest, because that is where programs put credentials.
- A request's setting or a built-in tool's field: `is_secret_setting`. Here `prompt_cache_key` is ordinary.
- Free text: the patterns `PASSWORD_LABEL` and `TOKEN_LABEL`. Here `key` and `session` are ordinary words.
- A tool's result: `is_secret_field`. It is the narrowest, because the doctor raises a warning on it.

Every pattern takes time in proportion to the length of the text.
"""

import re
from collections.abc import Sequence

REDACTED = "[redacted]"

# A shorter value, such as "none", would match ordinary words, so nobody searches other text for it.
MIN_SECRET_LENGTH = 8

# In the names below, a space stands for "_", "-", a space or nothing.

# These name a secret wherever they stand, even in a tool's result.
_CERTAIN_PASSWORD_NAMES = ("password", "passwd")
_CERTAIN_TOKEN_NAMES = ("secret", "client secret", "api key", "private key", "access token", "refresh token")
_AUTHORIZATION = "authorization"

# These usually name a secret, but a result may hold a parser's `token` or a shell's `pwd`.
_LIKELY_PASSWORD_NAMES = ("passphrase", "passcode", "pwd")
_LIKELY_TOKEN_NAMES = (
    *("token", "access key", "auth key", "secret key"),
    *("cookie", "csrf", "xsrf", "jwt", "appid"),
)

# These name a secret only in a header or a query parameter. They are patterns.
_SESSION = "session"
_HTTP_ONLY_NAMES = (
    *("auth", "key", "passw", "credential", "bearer", "assertion", "signature", "hmac"),
    *(_SESSION, "sig$", "^code$", "(?<![a-z])pass$"),
)

# Parts of a name that only look secret. What they carry is needed for debugging.
_HARMLESS_PART = re.compile(r"(?:www|proxy)-authenticate$|^idempotency-key$|pagetoken|keyword|keyspace")
# A secret word that only starts a longer one, as in `x-author`, proves little.
_LONGER_WORD = re.compile(r"key(?=[a-z])(?!s$)|auth(?=or(?!i[sz]))")
# Beside one of these words, "tokens" is a count, as in `x-ratelimit-remaining-tokens`.
_COUNT_WORD = re.compile(r"limit|remaining|reset|max|input|output|prompt|completion|total|cache|used|usage")

KEY_PREFIXES = (
    *("sk-", "sk_", "gsk_", "xai-", "hf_", "mvra_", "dos_sk_", "ak_"),  # Model vendors.
    *("AIza", "ya29."),  # Google.
    *("ABSK", "bedrock-api-key-"),  # Bedrock's long-term and short-term keys.
    *("pk_live_", "pk_test_", "rk_live_", "rk_test_", "whsec_"),  # Stripe.
    *("ghp_", "gho_", "ghu_", "ghs_", "ghr_", "github_pat_", "glpat-"),  # GitHub and GitLab.
    *("xoxa-", "xoxb-", "xoxp-", "xoxr-", "xoxs-"),  # Slack.
    *("npm_", "pypi-", "SG."),  # Package registries and SendGrid.
)

# Patterns for callers that search free text.
KEY_PREFIX = f"(?:{'|'.join(map(re.escape, KEY_PREFIXES))})"
JWT_PREFIX = "eyJ"
AWS_KEY_ID = r"(?:AKIA|ASIA)[A-Z0-9]{16}\b"


def _any_of(names: Sequence[str]) -> str:
    alternatives = "|".join(name.replace(" ", "[ _-]?") for name in names)
    return f"(?:{alternatives})"


def _label_pattern(names: Sequence[str]) -> str:
    """A pattern for these names in a long text. Testing the first letter first makes the search faster."""
    first_letters = "".join(sorted({name[0] for name in names}))
    return f"(?=[{first_letters}]){_any_of(names)}"


_PASSWORD_NAMES = (*_CERTAIN_PASSWORD_NAMES, *_LIKELY_PASSWORD_NAMES)
_TOKEN_NAMES = (*_CERTAIN_TOKEN_NAMES, *_LIKELY_TOKEN_NAMES)
_GENERAL_NAMES = (*_PASSWORD_NAMES, *_TOKEN_NAMES, _AUTHORIZATION)

# "Authorization" is no label: in free text, its value is found by the scheme in front of it.
PASSWORD_LABEL = _label_pattern(_PASSWORD_NAMES)
TOKEN_LABEL = _label_pattern(_TOKEN_NAMES) + "(?<!pagetoken)(?<!page_token)"

_FIELD_NAMES = frozenset(
    name.replace(" ", "") for name in (*_CERTAIN_PASSWORD_NAMES, *_CERTAIN_TOKEN_NAMES, _AUTHORIZATION)
)
_HTTP_NAME = re.compile(_any_of([*_GENERAL_NAMES, *_HTTP_ONLY_NAMES]))
# Two words count only at the end of a setting's name, since `tokenizer` and `secret_name` hold no secret.
_SETTING_NAME = re.compile(
    _any_of([f"{name}$" if name in ("token", "secret") else name for name in _GENERAL_NAMES])
)

# What follows a scheme is a credential, unless it is a challenge such as `Bearer realm="api"`.
_AFTER_SCHEME = r'(?:(?<=\bBearer )|(?<=\bBasic ))(?![a-z_]{1,30}=")\S++'
_PREFIXED_KEY = rf"\b(?:{KEY_PREFIX}|{JWT_PREFIX})[\w-]{{8}}[\w.~+/=-]*+"
_KEY = re.compile(rf"{_AFTER_SCHEME}|{_PREFIXED_KEY}|\b{AWS_KEY_ID}")
# The secret of a recorder's URL or a trace URL. A traced program names the first if it is recorded too.
_OWN_URL_SECRET = re.compile(r"(/(?:record|traces)/)[0-9a-f]{40}\b")


def _without_harmless_parts(name: str) -> str:
    lowered = name.lower()
    if _COUNT_WORD.search(lowered):
        lowered = lowered.replace("tokens", "-")
    return _HARMLESS_PART.sub("-", lowered)


def is_secret_name(name: str) -> bool:
    """Whether a header or a query parameter of this name carries a credential."""
    return bool(_HTTP_NAME.search(_without_harmless_parts(name)))


def is_credential(name: str, value: str) -> bool:
    """Whether a header or a query parameter carries a credential, by its name or by its value."""
    return is_secret_name(name) or bool(_KEY.search(value))


def _is_session_label(name: str) -> bool:
    """Whether a name only says something about a session, as `X-Session-Id` does."""
    before, word, after = name.lower().partition(_SESSION)
    return bool(word and after) and not is_secret_name(f"{before}-{after}")


def is_certain_credential(name: str, value: str) -> bool:
    """Whether the value of a header or a query parameter should also be blanked out of bodies, or refused.

    Hiding a header by mistake costs little, but blanking an ordinary word damages a conversation. Programs
    put a session's id in their requests too, as a name or a cache key.
    """
    if not value or not is_secret_name(name) or _is_session_label(name):
        return False
    return is_secret_name(_LONGER_WORD.sub("-", name.lower())) or _looks_random(value)


def is_secret_setting(name: str) -> bool:
    """Whether a request's setting, or a field of a built-in tool, holds a credential."""
    return bool(_SETTING_NAME.search(_without_harmless_parts(name)))


def _squeeze(text: str) -> str:
    return text.lower().replace("_", "").replace("-", "")


def is_secret_field(key: str) -> bool:
    """Whether a key in a tool's result names a secret beyond doubt."""
    return _squeeze(key) in _FIELD_NAMES


def may_hold_secret_field(text: str) -> bool:
    """Whether JSON text may have a key that `is_secret_field` accepts. It is much faster than parsing."""
    squeezed = _squeeze(text)
    return any(name in squeezed for name in _FIELD_NAMES)


def starts_with_key(text: str) -> bool:
    return bool(_KEY.match(text))


def hide_keys(value: str) -> str:
    """A header's value with everything replaced that is shaped like a key or follows "Bearer" or "Basic"."""
    return _KEY.sub(REDACTED, value)


def hide_own_urls(text: str) -> str:
    """The text without the secrets of Toolstep's own URLs."""
    return _OWN_URL_SECRET.sub(rf"\1{REDACTED}", text)


def _looks_random(text: str) -> bool:
    if re.search(r"[A-Za-z0-9]{16}", text):
        return True
    return len(text) >= 20 and all(re.search(kind, text) for kind in ("[a-z]", "[A-Z]", "[0-9]"))


def find_keys(value: str) -> list[str]:
    """The keys in a value that are too random to be a name such as `xai-grok-beta` or `hf_token_for_work`.

    This is the test to use before blanking a value out of other text, or refusing it.
    """
    return [key for key in _KEY.findall(value) if _looks_random(key)]
