"""Rules for what a program changes from one request to the next. `doctor.branches` has their checks."""

from playground.doctor.rule import REFUSED, Rule, Section

TRIM_SPLIT_CALL = Rule(
    code="trim-split-call",
    severity="error",
    section=Section.CONTEXT,
    needs="messages",
    when=(
        "A trimmed history has a result without its call, or a call without its result. It is a warning once "
        "the conversation has gone on."
    ),
    consequence=REFUSED,
    remedy="Trim whole turns: drop a call and its results together, and never cut by a count of messages.",
    fix="Sends the whole turn again.",
    milder_severity="warning",
    milder_consequence="Most providers refuse such a request, and half a turn only confuses a model.",
)
TRIM_DROPPED_TASK = Rule(
    code="trim-dropped-task",
    severity="warning",
    section=Section.CONTEXT,
    needs="messages",
    when="The message that the model is working on is no longer sent, and no summary took its place.",
    consequence="The model has to guess its task from the last calls, so it drifts, repeats itself or stops.",
    remedy="Keep the user's latest request when you trim, or put a summary of it in its place.",
    fix="Sends the message again.",
)
CACHE_BROKEN = Rule(
    code="cache-broken",
    severity="warning",
    section=Section.CONTEXT,
    needs="messages",
    when=(
        "Turn after turn, something changes early in a request of 1,024 tokens or more: the system prompt, "
        "the tools, the oldest messages or an old result."
    ),
    consequence="A prompt cache holds only up to the first change, so the rest is paid for each time.",
    remedy="Keep the start of the request the same, and add what is new at its end.",
)
