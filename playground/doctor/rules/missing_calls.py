"""A rule for a turn in which the model should have made a call by its own account, and made none."""

from collections.abc import Collection, Iterator
from dataclasses import replace

from playground.core.lazy_patterns import lazy_pattern
from playground.doctor.loop_view import parts_of
from playground.doctor.rule import Problem, Rule, Section
from playground.doctor.view import BodyView
from playground.presets.call_markups import RESULT_MARKUP
from playground.schemas.values import short_json
from playground.transcript.messages import Reasoning, Text
from playground.transcript.requests import Request

CALL_NOT_MADE = Rule(
    code="call-not-made",
    severity="warning",
    section=Section.MODEL,
    needs="messages",
    when="A turn with no call announces one, claims one, writes a result itself or denies having tools.",
    consequence="Nothing runs, and the loop takes the text for the final answer.",
    remedy=(
        "On your own server, check that the chat template has tool support and that nothing overrides it. "
        'Otherwise tell the model to act without announcing it, or ask again with the tool choice "required".'
    ),
)

_MAX_READ_CHARACTERS = 400
_SENTENCE_BREAK = lazy_pattern(r"(?<=[.!?])\s++|\n++|(?<=[。！？])")
_ASKS_TO_WAIT = lazy_pattern(
    r"(?i)(?:please |just )?(?:wait|hold on|one moment|a moment|give me a)|请?稍[等候]"
)
_ANNOUNCEMENT = lazy_pattern(
    r"(?i)(?:(?:ok|okay|sure|now|first|next|so|alright|great|good|perfect),? ){0,2}(?:to [^,]{1,80}, )?"
    r"(?:I will|I['’]ll|I am going to|I['’]m going to|I need to|let me|let['’]s) "
    r"(?:now |first |go ahead and |(?:start|begin) by )?"
    r"(?:(?:use|call|invoke|run(?! through)|execute|check(?! back| in\b)|search|look up|look that up|fetch"
    r"|query|retrieve|read|retry|try again|get (?:the|that)|calling|checking|searching|reading|running"
    r"|(?:create|write|edit|fix|update|open|list|examine|inspect|apply|add|look at|take a look at) "
    r"(?:the|this|these|that)\b)\b"
    r"|.*:$)"
    r"|(?:I will|I['’]ll|let me) (?:now |first )?(?:start|begin) by "
    r"(?:list|explor|examin|inspect|look|creat|open|fetch|find|gather|scann)ing "
    r"|I(?: am|['’]m) (?:now )?(?:calling|invoking|fetching|querying|looking up) "
    r"|(?:calling|invoking) (?:the )?(?:\w+_\w+|.* now\.?$)"
    r"|(?:checking|searching|fetching|calling|looking up) .*(?:\.\.\.|…)$"
    r"|(?:(?:好的|现在|首先|接下来)[，,]?)?(?:我来|我将|让我|我先|我需要|我这就|我马上|正在).{0,12}?"
    r"(?:查询|调用|搜索|查看|读取|获取|执行|检查)"
)
# With one of these, the model is waiting for the user, or speaks of some later time.
_CONDITION = lazy_pattern(
    r"(?i)\b(?:if|once|when|whenever|after|later|future|next time|from now|going forward)\b"
    r"|[?？]|如果|之后|以后"
)
_DENIAL = lazy_pattern(
    r"(?i)\bI (?:cannot|can['’]t|am unable to|(?:do not|don['’]t) have (?:the ability to|access to))"
    r"(?: call| use| invoke| execute)?(?: any)?(?: external)? (?:tools|functions)(?:[.,]| or\b)"
    r"|\b(?:I have|there are) no (?:tools|functions)(?:[.,]| (?:or|here|available|to (?:call|use))\b)"
    r"|我(?:目前)?(?:无法|不能)(?:直接)?(?:调用|使用)(?:任何|外部)*(?:工具|函数)"
)
_NO_LIVE_DATA = lazy_pattern(r"(?:n['’]t|not|unable to) (?:\w+ ){1,5}(?:real-time|live|current|up-to-date)\b")
_NAMED_DENIAL = lazy_pattern(
    r"\bI (?:do not|don['’]t) (?:have|see) (?:access to )?(?:an? |the )?(?:tool (?:called|named) )?"
    r"[`'\"]?(?P<name>[\w-]+)[`'\"]?(?: tool| function|[.,])"
)
_HANDOVER = lazy_pattern(
    r"\b[Yy]ou (?:can|could|should|need to) (?:use|call) (?:the )?"
    r"[`'\"]?(?P<name>[\w-]+)[`'\"]? (?:tool|func)"
)
_SUBJECT_WORD = lazy_pattern(r"[A-Za-z][a-z]{3,}")
_CLAIM = lazy_pattern(
    r"\bI(?: have|['’]ve)? (?:just )?(?:called|used|ran|invoked) (?:the )?"
    r"[`'\"]?(?P<name>[\w-]+)"
)
_TALK_OF_A_TOOL = (
    (_CLAIM, "The model says that it called {name}, but there is no such call."),
    (_NAMED_DENIAL, "The model says that it lacks {name}, which the request has."),
    (_HANDOVER, "The model tells the user to call {name}, which only it can do."),
)


def check_turns(view: BodyView) -> Iterator[Problem]:
    if view.choice and view.choice.mode == "none":
        return
    for turn in view.turns:
        texts = turn.messages[-1].texts
        if turn.groups or not texts:
            continue
        problem = check_text(texts[-1].text, view.declared_tools, texts[-1].pointer)
        # A step that the provider ran may be the very call that was announced.
        if problem and all(isinstance(part, Text | Reasoning) for part in parts_of(turn, view)):
            yield problem


def check_reply(text: str, declared: Collection[str] | None, request: Request) -> Problem | None:
    """The text is that of a reply with no call. `declared` is None if it was pasted alone."""
    if declared is not None and not declared:
        return _check_tools_were_forgotten(text)
    if markup := RESULT_MARKUP.search(text):
        message = f"The model made no call, and wrote a result itself in {short_json(markup.group())}."
        return CALL_NOT_MADE.report("", message)
    if declared is None:
        return _check_words(text, "")
    called = {call.name for message in request.messages for call in message.calls}
    for pattern, words in _TALK_OF_A_TOOL:
        for match in pattern.finditer(text[:_MAX_READ_CHARACTERS]):
            if match["name"] in declared and match["name"] not in called:
                return CALL_NOT_MADE.report("", words.format(name=short_json(match["name"])))
    return _check_words(text, "") or (None if called else _check_excuse(text, declared))


def check_text(text: str, declared: Collection[str], pointer: str) -> Problem | None:
    """The text is that of a turn with no call."""
    return _check_words(text, pointer) if declared else None


def _check_words(text: str, pointer: str) -> Problem | None:
    if denial := _DENIAL.search(text[:_MAX_READ_CHARACTERS]):
        words = short_json(denial.group().removesuffix(" or").rstrip(".,"))
        return CALL_NOT_MADE.report(pointer, f"The model says {words}, so the tools may not have reached it.")
    if announcement := find_announcement(text):
        message = f"The model ends with {short_json(announcement, 160)}, and makes no call."
        return CALL_NOT_MADE.report(pointer, message)
    return None


def _check_tools_were_forgotten(text: str) -> Problem | None:
    if not _DENIAL.search(text[:_MAX_READ_CHARACTERS]):
        return None
    rule = replace(CALL_NOT_MADE, remedy="Send the tools in the request's own field, with every request.")
    return rule.report("", "The model says that it has no tools, and the request offers none.")


def _check_excuse(text: str, declared: Collection[str]) -> Problem | None:
    """Having no live data is a fair answer, unless a tool is named for the very thing that it speaks of."""
    start = text[:_MAX_READ_CHARACTERS].lower()
    if not _NO_LIVE_DATA.search(start):
        return None
    for name in declared:
        if any(word.lower() in start for word in _SUBJECT_WORD.findall(name)[-1:]):
            message = (
                f"The model says that it has no live data, so {short_json(name)} may not have reached it."
            )
            return CALL_NOT_MADE.report("", message)
    return None


def find_announcement(text: str) -> str:
    """Return the text's last sentence if that says what the model is about to do, or else ""."""
    sentences = _SENTENCE_BREAK.split(text[-_MAX_READ_CHARACTERS:].strip())
    sentences = list(filter(None, sentences)) or [""]
    if len(sentences) > 1 and _ASKS_TO_WAIT.match(sentences[-1]):
        sentences.pop()
    last = sentences[-1]
    return last if _ANNOUNCEMENT.match(last) and not _CONDITION.search(last) else ""
