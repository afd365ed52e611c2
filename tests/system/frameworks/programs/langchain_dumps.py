"""One eventful run on LangGraph, in every form that people print it in or download it as."""

import contextlib
import io
import json
import pprint

import openai
from langchain.agents import create_agent
from langchain_anthropic import ChatAnthropic
from langchain_core.load import dumpd, dumps
from langchain_core.messages import HumanMessage, messages_to_dict
from langchain_core.tools import ToolException, tool
from langchain_openai import ChatOpenAI
from langgraph.checkpoint.memory import InMemorySaver
from platforms import LangfuseProject, LangSmithProject

PICTURE = {"type": "image", "base64": "aGVsbG8=", "mime_type": "image/png"}
QUESTION = [{"type": "text", "text": "When is high tide here?"}, PICTURE]


@tool(response_format="content_and_artifact")
def tide(port: str, options: dict | None = None):
    """Gives the time of high tide."""
    if port == "Bern":
        raise ToolException("Bern has no coast.")
    return f"{port}\n\nHigh tide: 14:05", {"gauge": 7}


tide.handle_tool_error = True


def model_for(api, **options):
    if api == "anthropic":
        return ChatAnthropic(model="claude-sonnet-4-5", max_tokens=1024, **options)
    return ChatOpenAI(model="gpt-4.1", use_responses_api=api == "responses", **options)


def printed(values, show=print):
    with contextlib.redirect_stdout(io.StringIO()) as output:
        for value in values:
            show(value)
    return output.getvalue()


def forms(api, blocks="v0"):
    agent = create_agent(model_for(api, output_version=blocks), [tide], checkpointer=InMemorySaver())
    question = HumanMessage(QUESTION)
    with LangSmithProject() as langsmith, LangfuseProject() as langfuse:
        config = {
            "configurable": {"thread_id": "1"},
            "callbacks": [langsmith.callback(), langfuse.callback()],
        }
        events = list(agent.stream({"messages": [question]}, config, stream_mode=["values", "updates"]))
    snapshot = agent.get_state(config)
    messages = snapshot.values["messages"]
    return {
        "repr": repr(messages),
        "state": repr(snapshot.values),
        "snapshot": repr(snapshot),
        "history": repr(list(agent.get_state_history(config))),
        "pprint": pprint.pformat(snapshot.values),
        "print": printed(messages),
        "values": printed(value for mode, value in events if mode == "values"),
        "updates": printed(value for mode, value in events if mode == "updates"),
        "modes": printed(events),
        "messages_to_dict": json.dumps(messages_to_dict(messages), indent=2),
        "dumpd": json.dumps(dumpd(messages), indent=2),
        "dumps": dumps(snapshot.values, pretty=True),
        "model_dump": json.dumps([message.model_dump() for message in messages], indent=2),
        "pretty_print": printed(messages, lambda message: message.pretty_print()),
        "pretty_repr": printed(message.pretty_repr(html=True) for message in messages),
        **langsmith.downloads(),
        **langfuse.downloads(),
    }


def streamed(api):
    """Returns the forms in which the model's messages are chunks."""
    agent = create_agent(model_for(api), [tide])
    events = agent.stream({"messages": [("user", "When is high tide?")]}, stream_mode="messages")
    return printed(events)


def delegating():
    """An agent whose tool runs another agent, and whose other tool raises."""
    expert = create_agent(model_for("chat-completions"), [tide], name="expert")

    @tool
    def ask_expert(question: str):
        """Asks the harbour master."""
        return expert.invoke({"messages": [("user", question)]})["messages"][-1].text

    @tool
    def book(port: str):
        """Books a berth."""
        raise KeyError(port)

    agent = create_agent(model_for("chat-completions"), [ask_expert, book], system_prompt="Be brief.")
    with LangSmithProject() as langsmith, LangfuseProject() as langfuse, contextlib.suppress(KeyError):
        callbacks = [langsmith.callback(), langfuse.callback()]
        agent.invoke({"messages": [("user", "Book a berth.")]}, {"callbacks": callbacks})
    return langsmith.downloads() | langfuse.downloads()


def one_request(question, hidden=False):
    """A request that may be refused, traced with or without its content."""
    model = model_for("chat-completions", max_retries=0).bind_tools([tide])
    langsmith = LangSmithProject(hidden)
    langfuse = LangfuseProject(hidden)
    with langsmith, langfuse, contextlib.suppress(openai.BadRequestError):
        model.invoke(question, {"callbacks": [langsmith.callback(), langfuse.callback()]})
    return langsmith.downloads() | langfuse.downloads()
