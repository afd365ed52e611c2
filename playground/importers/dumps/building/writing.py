"""Writes a draft's conversations as the JSON of a session file."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from datetime import UTC, datetime

from playground import dialects, doctor, presets
from playground.core import jsontext
from playground.core.jsontext import JsonObject
from playground.core.limits import MAX_REQUEST_BYTES, check_size
from playground.doctor.refusals import headlines
from playground.importers.credentials import without_keys_in_fields, without_keys_in_text
from playground.importers.dumps.values import DumpedTool, ReplyFacts, ToolRun
from playground.importers.limits import check_tools
from playground.matching import turns
from playground.presets.spellings import dialect_and_preset
from playground.transcript import codec
from playground.transcript.context import Context
from playground.transcript.messages import Result
from playground.transcript.requests import ProviderError
from playground.transcript.session_file import FORMAT, with_version
from playground.transcript.turns import results_by_call

from .conversation import Attempt, Conversation, Draft, Setup, SubAgent
from .tool_runs import seconds_of

_TITLE_LENGTH = 60
_MAX_MILLISECONDS = 10**12


class SessionWriter:
    def __init__(self, draft: Draft) -> None:
        self._draft = draft
        self.branch_ids = {conversation: number for number, conversation in enumerate(draft.walk(), 1)}
        self.branches: dict[Conversation, JsonObject] = {}
        self._messages: list[JsonObject] = []
        self._message_ids: dict[Conversation, list[int]] = {}
        self._message_ids_by_identity: dict[tuple[int | None, int], int] = {}
        self._tools: dict[tuple[str, int], JsonObject] = {}
        self._tool_uses: dict[tuple[str, int], JsonObject] = {}
        self._setups: dict[str, JsonObject] = {}
        self._contexts: list[JsonObject] = []
        self._context_ids: dict[Attempt, int | None] = {}

    def write(self) -> JsonObject:
        draft = self._draft
        for conversation in self.branch_ids:
            self._add_branch(conversation)
        attempts = [(attempt, each) for each in self.branch_ids for attempt in each.attempts]
        if draft.source == "trace":
            attempts.sort(key=lambda pair: seconds_of(pair[0].facts.started))
        exchanges = [self._exchange(number, *pair) for number, pair in enumerate(attempts, 1)]
        sub_agents = [(sub_agent, each) for each in self.branch_ids for sub_agent in each.sub_agents]
        data = {
            "format": FORMAT,
            "title": title_of(draft.current) or draft.label[:1].upper() + draft.label[1:],
            "current_branch": self.branch_ids[draft.current],
            "branches": [self.branches[each] for each in draft.conversations],
            "sub_agents": [self._sub_agent(number, *pair) for number, pair in enumerate(sub_agents, 1)],
            "tools": list(self._tools.values()),
            "messages": self._messages,
            "contexts": self._contexts,
            "setups": list(self._setups.values()),
            "exchanges": exchanges,
            "tool_runs": [entry for each in self.branch_ids for entry in self._tool_runs(each)],
        }
        return with_version(_present(data))

    def _add_branch(self, conversation: Conversation) -> None:
        message_ids = self._add_messages(conversation)
        entry = {
            "id": self.branch_ids[conversation],
            "name": conversation.name,
            "head": message_ids[-1] if message_ids else None,
            "context": self._add_contexts(conversation),
            **self._setup_fields(conversation.setup),
        }
        if conversation.parent:
            entry |= {"parent": self.branch_ids[conversation.parent], "fork_depth": conversation.fork_depth}
        self.branches[conversation] = _present(entry)

    def _add_messages(self, conversation: Conversation) -> list[int]:
        """A fork has the very objects that its parent has, so they are written once."""
        ids: list[int] = []
        size = 0
        for each in conversation.messages:
            parent = ids[-1] if ids else None
            if (parent, id(each)) not in self._message_ids_by_identity:
                entry = _present({"id": len(self._messages) + 1, "parent": parent})
                entry |= codec.to_json(each.message)
                size += len(jsontext.dump(entry["parts"]))
                self._messages.append(entry)
                self._message_ids_by_identity[parent, id(each)] = entry["id"]
            ids.append(self._message_ids_by_identity[parent, id(each)])
        check_size("The conversation", size, MAX_REQUEST_BYTES)
        self._message_ids[conversation] = ids
        return ids

    def _add_contexts(self, conversation: Conversation) -> int | None:
        """Return the id of the last one."""
        context = Context()
        context_id = None
        for attempt in conversation.attempts:
            if attempt.context != context:
                entry = _present(
                    {"id": len(self._contexts) + 1, "parent": context_id, "depth": attempt.depth}
                )
                self._contexts.append(entry | context.change_to(attempt.context).to_json())
                context = attempt.context
                context_id = len(self._contexts)
            self._context_ids[attempt] = context_id
        return context_id

    def _setup_fields(self, setup: Setup) -> JsonObject:
        dialect, preset = self._dialect_and_preset(setup)
        settings = codec.to_json(setup.settings) | {"extra": without_keys_in_fields(setup.settings.extra)}
        settings.pop("origin", None)  # It would bring back the keys.
        tools = self._uses(setup.tools or ())
        return {"preset": preset, "dialect": dialect, "settings": _present(settings), "tools": tools}

    def _dialect_and_preset(self, setup: Setup) -> tuple[str, str]:
        dialect, preset = dialect_and_preset(setup.vendor, setup.settings.model)
        for name in dialects.NAMES:
            # Only one dialect can refer to a history that the server keeps.
            if any(map(setup.settings.extra.get, dialects.profile_of(name).server_state.reference_keys)):
                dialect = name
        preset = self._draft.preset or preset
        spoken = dialects.spoken_by(presets.get(preset)) if preset else dialects.NAMES
        if chosen := self._draft.dialect:
            return chosen, preset if self._draft.preset or chosen in spoken else ""
        if dialect in spoken:
            return dialect, preset
        return dialects.DEFAULT if dialects.DEFAULT in spoken else spoken[0], preset

    def _uses(self, tools: Sequence[DumpedTool]) -> list[JsonObject]:
        """A changed definition is a new version of the tool with its name. A list may have a name twice."""
        check_tools([each.tool.definition for each in tools])
        uses = []
        counts: Counter[str] = Counter()
        for each in tools:
            name = each.tool.name
            counts[name] += 1
            version = codec.to_json(each.tool)
            key = (jsontext.dump(version), counts[name])
            if key not in self._tool_uses:
                new_entry = {"id": len(self._tools) + 1, "versions": []}
                entry = self._tools.setdefault((name, counts[name]), new_entry)
                number = len(entry["versions"]) + 1
                entry["versions"].append({"number": number, **version})
                self._tool_uses[key] = {"tool": entry["id"], "version": number}
            uses.append(self._tool_uses[key])
        return uses

    def _setup_id(self, setup: Setup) -> int:
        fields = _present(self._setup_fields(setup))
        entry = self._setups.setdefault(jsontext.dump(fields), {"id": len(self._setups) + 1, **fields})
        return int(entry["id"])

    def _exchange(self, number: int, attempt: Attempt, conversation: Conversation) -> JsonObject:
        facts = attempt.facts
        reported = {
            "by": self._draft.source,
            "vendor": facts.vendor,
            "reply_id": facts.id,
            "stop_reason": facts.stop_reason,
        }
        reply = {
            "status": facts.status if 0 < (facts.status or 0) < 1000 else None,
            "ending": "error" if attempt.has_failed else facts.ending,
            "message": self._message_ids[conversation][attempt.depth] if attempt.has_reply else None,
            "usage": codec.to_json(facts.usage),
        }
        entry = {
            "number": number,
            "branch": self.branch_ids[conversation],
            "setup": self._setup_id(attempt.setup),
            "depth": attempt.depth,
            "context": self._context_ids[attempt],
            "state": "failed" if attempt.has_failed else "answered",
            "reported": _present(reported),
            "started": _time(facts.started),
            "first_byte_ms": _milliseconds(facts.first_byte_ms),
            "duration_ms": _milliseconds(facts.duration_ms),
            "failure": _failure(facts) if attempt.has_failed else None,
            "reply": _present(reply),
        }
        return _present(entry)

    def _sub_agent(self, number: int, sub_agent: SubAgent, caller: Conversation) -> JsonObject:
        shown = sub_agent.conversations[-1]
        entry = {
            "id": number,
            "caller": self.branch_ids[caller],
            "message": self._message_ids[caller][sub_agent.depth - 1],
            "call_id": sub_agent.call_id,
            "evidence": sub_agent.evidence,
            "title": sub_agent.title or title_of(shown),
            "current_branch": self.branch_ids[shown],
            "branches": [self.branches[each] for each in sub_agent.conversations],
        }
        return _present(entry)

    def _tool_runs(self, conversation: Conversation) -> list[JsonObject]:
        messages = [each.message for each in conversation.messages]
        results = results_by_call(messages)
        with_ids = zip(messages, self._message_ids[conversation], strict=True)
        message_ids = {call.id: message_id for message, message_id in with_ids for call in message.calls}
        return [
            {"message": message_ids[call_id], "call_id": call_id, **_run_fields(run, results.get(call_id))}
            for call_id, run in conversation.tool_runs
        ]


def title_of(conversation: Conversation) -> str:
    prompts = (each.message.text for each in conversation.messages if each.message.role == "user")
    return " ".join(next(prompts, "")[: 4 * _TITLE_LENGTH].split())[:_TITLE_LENGTH]


def error_of(facts: ReplyFacts) -> ProviderError:
    """Return the error of a failed request, without any key that it quotes."""
    error = facts.error or ProviderError("")
    return replace(error, message=without_keys_in_text(error.message))


def _failure(facts: ReplyFacts) -> JsonObject:
    if facts.error is None and facts.status is None:
        return {"cause": "The request failed, and nothing says why.", "words": "", "hint": ""}
    error = error_of(facts)
    return {
        "cause": headlines.headline(error, facts.status),
        "words": headlines.provider_message(error),
        "hint": headlines.remedy(error, facts.status),
        "code": doctor.explain_refusal(error, status=facts.status).finding.code,
    }


def _run_fields(run: ToolRun, result: Result | None) -> JsonObject:
    fields = _present(
        {
            "started": _time(run.started),
            "duration_ms": _milliseconds(run.duration_ms),
            "exception": without_keys_in_text(run.exception),
        }
    )
    if run.output is not None and not (result and _says_the_same(run.output, result.content)):
        fields["output"] = run.output
    return fields


def _says_the_same(output: str, content: str) -> bool:
    """A tracer may write a text as a JSON string, or as JSON what the model got in another spelling."""
    value = jsontext.parse_or(output)
    is_printed = value is not None and str(value) == content  # Some frameworks send what Python prints.
    return is_printed or turns.canonical_json(output) == turns.canonical_json(content)


def _time(moment: datetime | None) -> str | None:
    """A time that is before 1970 or far ahead stands for none."""
    if moment is None or not 1970 <= moment.year < 2999 or seconds_of(moment) <= 0:
        return None
    in_utc = moment.astimezone(UTC) if moment.tzinfo else moment
    return in_utc.replace(tzinfo=None).isoformat() + "Z"


def _milliseconds(value: float | None) -> float | None:
    return value if value is not None and 0 <= value <= _MAX_MILLISECONDS else None


def _present(entry: JsonObject) -> JsonObject:
    return {key: value for key, value in entry.items() if value not in (None, "", [], {})}
