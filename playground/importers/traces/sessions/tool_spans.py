"""Puts each tool's span on its call, and the conversations below the span under that call."""

from collections import defaultdict
from collections.abc import Mapping

from playground.importers.dumps.building.tool_runs import CallFinder, FoundCall
from playground.importers.dumps.values import ToolRun
from playground.importers.traces.values import TraceSpan

from .sorting import Sorter, hang
from .span_tree import Scope, SpanTree, key_of
from .threads import Link


def attach_tool_spans(tree: SpanTree, sorters: Mapping[Scope, Sorter]) -> list[TraceSpan]:
    """Return the spans that fit no call and stand below none."""
    threads = {
        thread.conversation: (scope, thread)
        for scope, sorter in sorters.items()
        for family in sorter.families
        for thread in family.threads
    }
    conversations = defaultdict(list)
    for conversation, (scope, thread) in threads.items():
        for trace_id in thread.trace_ids:
            conversations[trace_id, scope].append(conversation)
    finders = {where: CallFinder(each) for where, each in conversations.items()}

    found_calls: dict[Scope, FoundCall] = {}
    strays = []
    for span, run in _outer_first(tree):
        scope = tree.scope_of(span)
        finder = finders.get((span.trace_id, scope))
        found = finder.find(run) if finder else None
        if found:
            found.conversation.tool_runs.append((found.call.id, run))
        # A tool that another tool runs, or a second tracer's span for it, is a part of the outer call.
        found = found or found_calls.get(scope)
        if found is None:
            strays.append(span)
            continue
        found_calls[key_of(span)] = found
        _, caller = threads[found.conversation]
        for family in sorters[key_of(span)].families if key_of(span) in sorters else ():
            if family.link is None:
                hang(family, Link(caller, found.depth, found.call.id, "trace"))
    return strays


def _outer_first(tree: SpanTree) -> list[tuple[TraceSpan, ToolRun]]:
    """Return the tools' spans in order, but each after the one above it, whatever their clocks say."""

    def level(span: TraceSpan | None) -> int:
        seen = set()
        while span and key_of(span) not in seen:
            seen.add(key_of(span))
            span = tree.tool_above(span)
        return len(seen)

    return sorted(tree.tool_spans(), key=lambda pair: level(pair[0]))
