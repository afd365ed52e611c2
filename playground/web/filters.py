"""Filters and tags that every template has."""

import re
from datetime import datetime

from django import template
from django.utils.html import escape, format_html
from django.utils.safestring import SafeString, mark_safe

from playground import dialects
from playground.core import jsontext
from playground.core.jsontext import Json
from playground.core.limits import MAX_UPLOAD_BYTES
from playground.core.text import format_duration, format_money
from playground.services.sessions.drafts import digest_of
from playground.trials.stats import format_percent

from . import markdown

register = template.Library()

_MAX_COLOURED = 60_000
_JSON_TOKEN = re.compile(
    r'(?P<key>"(?:[^"\\\n]|\\.)*+"(?=\s*:))|(?P<string>"(?:[^"\\\n]|\\.)*+"?)'
    r"|(?P<atom>(?<!\w)(?:-?\d[\d.eE+-]*|true|false|null)\b)|[^\"\dtfn-]+|.",
    re.DOTALL,
)

register.filter("markdown", markdown.render)
register.filter("dialects", dialects.spoken_by)
register.filter("digest", digest_of)
register.filter("pretty", jsontext.pretty)


@register.filter
def clip(text: str, length: int = 20_000) -> str:
    return text if len(text) <= length else f"{text[:length]}… ({len(text) - length:,} more characters)"


@register.filter
def coloured(text: str, tokens: re.Pattern[str] = _JSON_TOKEN) -> SafeString:
    """Adds syntax colours to JSON text, which may be broken or cut short.

    For another language, pass a pattern that matches every token. A group's name picks its CSS class.
    """
    if len(text) > _MAX_COLOURED:
        return escape(text)
    pieces = []
    for token in tokens.finditer(text):
        html = escape(token[0])
        kind = token.lastgroup
        pieces.append(f'<span class="j-{kind}">{html}</span>' if kind else html)
    return mark_safe("".join(pieces))


@register.filter
def breakable(name: str) -> SafeString:
    """Lets a long name wrap after its underscores."""
    if len(name) <= 20:
        return escape(name)
    return mark_safe(escape(name).replace("_", "_<wbr>"))


@register.filter
def duration(milliseconds: float | None) -> str:
    return "" if milliseconds is None else format_duration(milliseconds)


@register.filter
def percent(rate: float) -> str:
    return f"{format_percent(rate)}%"


@register.filter
def money(dollars: float) -> str:
    return format_money(dollars)


@register.filter
def item(mapping: Json, key: Json) -> Json:
    """Looks up a key that is held in a variable, which the template language cannot do."""
    return mapping.get(key, "") if isinstance(mapping, dict) else ""


@register.simple_tag
def when(moment: datetime, style: str = "ago") -> SafeString:
    """Renders a time that static/js/times.js rewrites in the reader's zone, as "ago", "clock" or "date"."""
    shown = f"{moment:%H:%M:%S.%f}"[:-3] if style == "clock" else f"{moment:%Y-%m-%d %H:%M} UTC"
    return format_html('<time datetime="{}" data-style="{}">{}</time>', moment.isoformat(), style, shown)


@register.simple_tag
def upload_limit() -> int:
    return MAX_UPLOAD_BYTES


@register.simple_tag
def icon(name: str) -> SafeString:
    """Renders an icon of templates/parts/icons.html. Screen readers skip it, so its button needs a label."""
    return format_html('<svg class="icon" aria-hidden="true"><use href="#i-{}"/></svg>', name)
