"""Refusals, as a page or as a line for the page that asked."""

from django.core.exceptions import DisallowedHost
from django.http import HttpRequest, HttpResponse

from playground.services.errors import Conflict, Forbidden, NotFound, Throttled
from playground.transcript.limits import InputError

from .responses import is_htmx, render, showable

_STATUSES = {Conflict: 409, Forbidden: 403, NotFound: 404, Throttled: 429}
_TITLES = {401: "Sign in", 403: "Not allowed", 404: "Not found", 503: "Not available"}


def refusal(request: HttpRequest, status: int, message: str) -> HttpResponse:
    if not is_htmx(request):
        context = {"title": _TITLES.get(status, "That did not work"), "message": message}
        return render(request, "error.html", context, status)
    # Bad input is an everyday answer, which a browser should not log as a failure.
    headers = {"X-Refused": str(status), "HX-Reswap": "none"}
    shown_status = 200 if status in (409, 422) else status
    return HttpResponse(showable(message), "text/plain; charset=utf-8", shown_status, headers=headers)


def refusal_for(request: HttpRequest, error: InputError) -> HttpResponse:
    status = next((status for kind, status in _STATUSES.items() if isinstance(error, kind)), 422)
    return refusal(request, status, str(error))


def csrf_failure(request: HttpRequest, reason: str = "") -> HttpResponse:
    return refusal(
        request, 403, "This request did not come from a current Toolstep page. Reload and try again."
    )


def bad_request(request: HttpRequest, exception: Exception) -> HttpResponse:
    text = "The request is malformed, or past a limit."
    if isinstance(exception, DisallowedHost):
        text = "Toolstep does not answer to this host name. Set TOOLSTEP_PUBLIC_URL to the address you use."
    return HttpResponse(text, "text/plain; charset=utf-8", 400)


def not_found(request: HttpRequest, exception: Exception) -> HttpResponse:
    return refusal(request, 404, "There is no page at this address.")


def server_error(request: HttpRequest) -> HttpResponse:
    return refusal(request, 500, "Toolstep met a fault of its own. The server's log has the details.")
