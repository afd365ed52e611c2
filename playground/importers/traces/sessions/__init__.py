"""Builds sessions from the spans of traces. The result does not depend on the order in which they come.

`span_tree` and `twins` find one span for each request. `sorting` takes those in order and puts each on a
conversation (`threads`), with `predecessors` and `links` to choose it, and `gaps` for what a span lacks.
`tool_spans` then adds the tools' runs, and hangs what happened below them under their calls.
`crashes` adds the exceptions that neither a request nor a tool explains.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence

from playground.importers.document import Document
from playground.importers.dumps.building.conversation import Draft, SubAgent
from playground.importers.dumps.building.documents import document_of
from playground.importers.dumps.building.tool_runs import seconds_of
from playground.importers.traces.values import AgentRun, TraceSpan
from playground.matching import turns

from . import gaps
from .crashes import add_crashes
from .notes import notes_on_failed_agents, notes_on_failed_steps, notes_on_strays
from .requests import TracedRequest
from .sorting import Sorter
from .span_tree import ModelSpans, Scope, SpanTree
from .threads import Family
from .tool_spans import attach_tool_spans
from .twins import without_twins


def build(spans: Iterable[TraceSpan]) -> list[Document]:
    """Return a session for each trace that has a model call. Traces of one conversation share a session."""
    tree = SpanTree(spans)
    calls, outer_trace_ids = without_twins(tree.model_spans())
    sorters = _sort_requests(tree, calls)
    strays = attach_tool_spans(tree, sorters)

    families = [family for sorter in sorters.values() for family in sorter.families]
    families.sort(key=lambda family: seconds_of(family.first.span.started))
    session_of = _first_trace_of_each_session(families)
    for trace_id, outer_id in outer_trace_ids.items():
        session_of.setdefault(trace_id, session_of[outer_id])
    families_by_session = defaultdict(list)
    for family in families:
        families_by_session[session_of[family.first.span.trace_id]].append(family)
    spans_by_session = defaultdict(list)
    for span in tree.spans:
        spans_by_session[session_of.get(span.trace_id)].append(span)
    stray_ids = set(map(id, strays))

    documents = []
    for session, own_families in families_by_session.items():
        own_spans = spans_by_session[session]
        own_strays = [span for span in own_spans if id(span) in stray_ids]
        documents.append(document_of(_draft(tree, own_families, own_spans, own_strays)))
    return documents


def _sort_requests(tree: SpanTree, calls: ModelSpans) -> dict[Scope, Sorter]:
    runs = defaultdict(list)
    for span, run in tree.tool_spans():
        runs[tree.scope_of(span)].append(run)
    calls = gaps.with_agents_histories(tree, calls)
    sorters: dict[Scope, Sorter] = {}
    for span, call in gaps.with_calls_from_tools(tree, calls):
        scope = tree.scope_of(span)
        if scope not in sorters:
            sorters[scope] = Sorter(runs[scope])
        sorters[scope].add(TracedRequest.of(span, call, tree.agent_above(span)))
    return sorters


def link_keys(spans: Iterable[TraceSpan]) -> set[str]:
    """Return digests of which a trace shares one with any trace whose conversation it continues."""
    calls = SpanTree(spans).model_spans()
    keys = {key for span, call in calls for key in TracedRequest.of(span, call, None).link_keys}
    return set(map(turns.digest, keys))


def _first_trace_of_each_session(families: Sequence[Family]) -> dict[str, str]:
    """Map each trace to one of those that it shares a session with, which is the same for them all."""
    groups: dict[str, list[str]] = {}
    for family in families:
        threads = [*family.threads, *family.callers[:1]]
        trace_ids = sorted({trace_id for thread in threads for trace_id in thread.trace_ids})
        group = groups.setdefault(trace_ids[0], [trace_ids[0]])
        for trace_id in trace_ids:
            other = groups.get(trace_id, [trace_id])
            if other is not group:
                group += other
                groups |= dict.fromkeys(other, group)
    return {trace_id: group[0] for trace_id, group in groups.items()}


def _draft(
    tree: SpanTree, families: Sequence[Family], spans: Sequence[TraceSpan], strays: Sequence[TraceSpan]
) -> Draft:
    for family in families:
        if link := family.link:
            conversations = [thread.conversation for thread in family.threads]
            sub_agent = SubAgent(conversations, link.depth, link.call_id, link.evidence, _title(family))
            link.caller.conversation.sub_agents.append(sub_agent)

    # The session opens on the busiest conversation. The others may be a guardrail's, or ask for a title.
    own = [family for family in families if family.link is None]
    main = max(own, key=lambda family: sum(len(thread.conversation.attempts) for thread in family.threads))
    for number, family in enumerate(own, 1):
        if family is not main:
            family.threads[0].conversation.name = _title(family) or f"conversation {number}"
    current = max(reversed(main.threads), key=lambda thread: seconds_of(thread.last.span.started))

    notes = [note for span in spans for note in span.notes]
    if len(own) > 1:
        notes.append(f"It holds {len(own):,} conversations that nothing links, each on a branch of its own.")
    threads = [thread for family in families for thread in family.threads]
    notes += gaps.notes_on_gaps(threads)
    crashed = add_crashes(tree, spans, [thread.conversation for thread in threads], current.conversation)
    notes += notes_on_failed_agents(spans, crashed)
    notes += notes_on_failed_steps(spans, crashed)
    notes += notes_on_strays(strays)
    switches = [span.content_switch for span in (*spans, *(family.first.span for family in families))]
    return Draft(
        source="trace",
        label=main.first.span.label,
        conversations=[thread.conversation for family in own for thread in family.threads],
        current=current.conversation,
        notes=notes,
        content_switches=list(dict.fromkeys(filter(None, switches))),
        trace_ids=tuple(dict.fromkeys(span.trace_id for span in spans)),
    )


def _title(family: Family) -> str:
    if family.link and family.link.evidence in ("asks", "summary"):
        return "Summary"
    agent = family.first.agent
    return agent.activity.name if agent and isinstance(agent.activity, AgentRun) else ""
