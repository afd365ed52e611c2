"""The rules that only an error can show. `doctor.refusals` reports them, from the error's words."""

from playground.doctor.rule import Rule, Section

PROVIDER_REFUSED = Rule(
    code="provider-refused",
    severity="error",
    section=Section.REFUSALS,
    needs="nothing",
    when="The provider refused the request, and no other code explains its words.",
    consequence="The same request is likely to be refused again.",
    remedy="Find the cause by experiment: run toolstep shrink on the request, or press Find the cause.",
)
MODEL_LACKS_TOOLS = Rule(
    code="model-lacks-tools",
    severity="error",
    section=Section.REFUSALS,
    needs="nothing",
    when="The provider says that the model, or its chat template, cannot call tools.",
    consequence="The request is not at fault. This model refuses any request that has tools.",
    remedy="Choose a model that supports tool calling, or leave the tools out.",
)
GENERATION_FAILED = Rule(
    code="generation-failed",
    severity="error",
    section=Section.REFUSALS,
    needs="nothing",
    when="The provider could not use what the model wrote, and sent an error in place of the reply.",
    consequence="The request is not at fault. The model's own output was, so another try may succeed.",
    remedy="Retry. If it recurs, lower the temperature, simplify the tools, or choose a stronger model.",
)
CONTEXT_OVERFLOW = Rule(
    code="context-overflow",
    severity="error",
    section=Section.REFUSALS,
    needs="nothing",
    when="The history, the tools and the room for the reply do not fit the model's context window.",
    consequence="The request's form is not at fault, but its size is, and each further turn adds to it.",
    remedy="Shorten large results, send fewer tools, or drop old turns, each call together with its result.",
)
REQUEST_TOO_LARGE = Rule(
    code="request-too-large",
    severity="error",
    section=Section.REFUSALS,
    needs="nothing",
    when="The request has more bytes than the server takes, or more tokens than the plan allows at once.",
    consequence="The request's form is not at fault, but its size is. Waiting will not help.",
    remedy="Shorten the history, the results or the tools.",
)
CONTENT_FILTERED = Rule(
    code="content-filtered",
    severity="error",
    section=Section.REFUSALS,
    needs="nothing",
    when="The provider's content filter blocked the request or the reply.",
    consequence="The request's form is not at fault. The filter also reads results and tools' descriptions.",
    remedy="Reword or drop the text that sets it off. toolstep shrink and Find the cause can find that text.",
)
KEY_REFUSED = Rule(
    code="key-refused",
    severity="error",
    section=Section.REFUSALS,
    needs="nothing",
    when="The key is missing, wrong or expired, or may not use this model.",
    consequence="The request's body is not at fault. Any request with this key is refused.",
    remedy="Check this provider's key, or the variable that holds it.",
)
QUOTA_EXCEEDED = Rule(
    code="quota-exceeded",
    severity="error",
    section=Section.REFUSALS,
    needs="nothing",
    when="The account's credit, budget or daily quota is used up.",
    consequence="The request is not at fault. Retrying will not help until the quota is restored.",
    remedy="Add credit or raise the quota at the provider, or wait until it is reset.",
)
RATE_LIMITED = Rule(
    code="rate-limited",
    severity="error",
    section=Section.REFUSALS,
    needs="nothing",
    when="Too many requests or tokens were sent in a short time.",
    consequence="The request is not at fault, and may be accepted after a wait.",
    remedy="Wait, then try again. If it lasts, check the quota.",
)
MODEL_NOT_FOUND = Rule(
    code="model-not-found",
    severity="error",
    section=Section.REFUSALS,
    needs="nothing",
    when="The provider has no such model, deployment or path, or has retired it.",
    consequence="The tools and the conversation are not at fault. No model saw them.",
    remedy="Check the model's name against the provider's list, and check the base URL.",
)
PROVIDER_UNAVAILABLE = Rule(
    code="provider-unavailable",
    severity="error",
    section=Section.REFUSALS,
    needs="nothing",
    when="The provider is overloaded, timed out, could not be reached, or had an error of its own.",
    consequence="Nothing says that the request is at fault, and it may be accepted after a wait.",
    remedy="The fault is on the provider's side. Try again in a moment.",
)
TEMPLATE_FAILED = Rule(
    code="template-failed",
    severity="error",
    section=Section.REFUSALS,
    needs="nothing",
    when="The server's chat template raised an error while it turned the request into a prompt.",
    consequence="The request may well be sound. The template cannot render it, so no model saw it.",
    remedy="Update the server and the model's template, or use a template that is known to work with tools.",
)
STATE_NOT_FOUND = Rule(
    code="state-not-found",
    severity="error",
    section=Section.REFUSALS,
    needs="nothing",
    when="The request refers to a response, an item or a conversation that the provider does not hold.",
    consequence="The provider refuses the request, since it cannot fill in that part of the history.",
    remedy="Send the whole history without the items' ids, or have the provider store each response.",
)
LOOP_LIMIT_REACHED = Rule(
    code="loop-limit-reached",
    severity="error",
    section=Section.REFUSALS,
    needs="nothing",
    when="A framework or a provider stopped the loop at its limit of turns or calls.",
    consequence="No request was malformed. The model kept calling tools and never gave its answer.",
    remedy="Look for repeated calls, failing results or a forced tool choice before you raise the limit.",
)
PROGRAM_FAILED = Rule(
    code="program-failed",
    severity="error",
    section=Section.REFUSALS,
    needs="nothing",
    when="The error is an exception of the program or its framework, and no refusal by a provider.",
    consequence="The provider refused nothing. The program stopped while it ran the loop.",
    remedy="Look at the last line of your own code in the traceback, and at the reply that it was handling.",
)
