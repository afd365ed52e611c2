"""One plain request to a configured model: some text in, and its text out. It is never sent twice."""

from dataclasses import dataclass

from playground import dialects
from playground.core import jsontext
from playground.core.errors import InputError
from playground.models import Membership, Provider
from playground.outbound import client
from playground.outbound.endpoint import Endpoint
from playground.outbound.failures import OutboundError, reply_failure
from playground.services.providers.endpoints import endpoint_for, usable_providers
from playground.suites.answers import NoAnswer
from playground.transcript.messages import Message, Text
from playground.transcript.requests import Request, Settings

MAX_MODEL_NAME = 200


@dataclass(frozen=True)
class Writer:
    """The model that is asked to write something."""

    endpoint: Endpoint
    model: str
    provider_name: str

    def __str__(self) -> str:
        return f"{self.model} @ {self.provider_name}"


def choose_provider(actor: Membership, provider_id: int) -> Provider:
    provider = usable_providers(actor).filter(pk=provider_id).first()
    if provider is None:
        raise InputError("Choose a provider that you may use.")
    return provider


def writer_for(provider: Provider, model: str) -> Writer:
    """Raises InputError for whatever would stop the request, such as a missing key."""
    if provider.is_simulated:
        raise InputError(
            "The simulated provider is not a model, so it can neither draft cases nor rewrite descriptions. "
            "Choose a provider with a real model."
        )
    model = model.strip() or next(iter(provider.model_names), "")
    if not model:
        raise InputError(f"Enter the model to ask at {provider.name}.")
    if len(model) > MAX_MODEL_NAME or not model.isprintable():
        raise InputError(f"A model's name is one line of at most {MAX_MODEL_NAME} characters.")
    return Writer(endpoint_for(provider), model, provider.name)


async def ask(writer: Writer, question: str) -> str:
    """Returns the model's text. Raises NoAnswer with the cause if there is no whole reply."""
    endpoint = writer.endpoint
    dialect = dialects.get(endpoint.dialect)
    request = Request((Message("user", (Text(question),)),), settings=Settings(writer.model, stream=False))
    encoded = dialect.write_request(request, endpoint.target)
    try:
        async with client.post(endpoint, encoded.path, jsontext.dump(encoded.body).encode()) as response:
            body = await response.read()
    except OutboundError as error:
        raise NoAnswer(f"{writer} gave no answer. {error.failure}") from None
    reply = dialect.read_reply(body)
    if failure := reply_failure(response.status, response.headers, body, reply, dialect):
        raise NoAnswer(f"{writer} gave no answer. {failure}")
    if reply.ending == "length":
        raise NoAnswer(f"{writer} reached its token limit before the end of its answer.")
    if reply.ending == "refused":
        raise NoAnswer(f"{writer} refused to answer.")
    return reply.message.text
