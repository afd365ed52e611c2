"""Turns httpx's exceptions into failures that name the cause."""

import os
import ssl
from collections.abc import Iterator

import httpx

from .environment import proxy_for
from .failures import Failure, OutboundError
from .limits import Limits

_RETRY = "What arrived is kept. Retry to ask again."


def explain(error: Exception, url: httpx.URL, limits: Limits, *, answering: bool) -> OutboundError:
    """`answering` says that the status line had arrived."""
    host, words = url.netloc.decode(), _root_words(error)
    if isinstance(error, TimeoutError):
        cause = f"Timed out: the reply did not end within the limit of {limits.total_seconds:g} s."
        return OutboundError(Failure(cause, hint=_RETRY))
    if isinstance(error, httpx.ReadTimeout | httpx.WriteTimeout):
        cause = f"Timed out: {host} was silent for the limit of {limits.silence_seconds:g} s."
        return OutboundError(Failure(cause, hint="Retry, or give the provider a longer timeout."))
    if answering:
        return OutboundError(Failure("The connection was cut before the reply ended.", words, _RETRY))
    if isinstance(error, httpx.ProxyError):
        hint = f"Check the proxy variables, or add {url.host} to NO_PROXY."
        return OutboundError(Failure(f"The proxy refused to connect to {host}.", words, hint))
    if isinstance(error, httpx.ConnectError | httpx.ConnectTimeout | ssl.SSLError):
        return _not_connected(error, url, limits)
    # It was sent, so it may have been billed: only the user repeats it.
    hint = "Check that the URL's scheme and port are the API's, then retry."
    return OutboundError(Failure(f"{host} gave no HTTP reply.", words, hint))


def _not_connected(error: Exception, url: httpx.URL, limits: Limits) -> OutboundError:
    host, words = url.netloc.decode(), _root_words(error)
    for cause in _chain(error):
        if isinstance(cause, ssl.SSLCertVerificationError):
            hint = "If a private authority signed it, name that authority's PEM file in SSL_CERT_FILE."
            return OutboundError(
                Failure(f"The certificate of {host} is not trusted.", cause.verify_message, hint)
            )
        if isinstance(cause, ssl.SSLError) and isinstance(error, httpx.ConnectError | ssl.SSLError):
            hint = "If the server speaks plain HTTP, start the URL with http://."
            return OutboundError(Failure(f"TLS with {host} failed.", str(cause), hint))
    if isinstance(error, httpx.ConnectTimeout):
        words = f"Timed out after {limits.connect_seconds:g} s."
    hint = "Check the URL, and that the server is running."
    if proxy := proxy_for(url):
        host += f" through the proxy {proxy.netloc.decode()}"
        hint = f"Check the proxy, or add {url.host} to NO_PROXY."
    return OutboundError(Failure(f"Could not reach {host}.", words, hint), retryable=True)


def _chain(error: BaseException | None) -> Iterator[BaseException]:
    while error is not None:
        yield error
        error = error.__cause__ or error.__context__


def _root_words(error: Exception) -> str:
    """The system's name for the fault where there is one: httpx's own text is often empty."""
    for cause in _chain(error):
        if isinstance(cause, ConnectionError) and cause.errno:
            return os.strerror(cause.errno)
    return next((str(cause) for cause in _chain(error) if str(cause)), "")[:500]
