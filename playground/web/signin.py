"""Who is asking. Localhost is not a login: local mode swaps the printed token for a cookie."""

from django.conf import settings
from django.contrib import auth
from django.contrib.sessions.backends.base import SessionBase
from django.http import HttpRequest, HttpResponse, HttpResponseRedirect
from django.utils.crypto import constant_time_compare, salted_hmac

from playground.services.workspaces import local_actor

from .errors import refusal
from .responses import is_htmx, render


def _token_mark() -> str:
    return salted_hmac("toolstep.token", settings.TOKEN, algorithm="sha256").hexdigest()


def user_id_of(user: object, session: SessionBase) -> int | None:
    """Of whoever is signed in. In local mode a change of token signs everyone out."""
    user_id: int | None = getattr(user, "pk", None)
    return user_id if settings.TEAM_MODE or session.get("token") == _token_mark() else None


def ask_to_sign_in(request: HttpRequest, *, wrong_token: bool = False) -> HttpResponse:
    if is_htmx(request):
        return refusal(request, 401, "You are signed out. Sign in again in another tab, then try again here.")
    return render(request, "token.html", {"wrong_token": wrong_token}, 401)


def with_token(request: HttpRequest) -> HttpResponse:
    """Answers a page's address with ?token= by that address without it."""
    query = request.GET.copy()
    if not constant_time_compare(query.pop("token")[-1].strip(), settings.TOKEN):
        return ask_to_sign_in(request, wrong_token=True)
    if user_id_of(request.user, request.session) is None:
        auth.login(request, local_actor().user)
        request.session["token"] = _token_mark()
    return HttpResponseRedirect(request.path + (f"?{query.urlencode()}" if query else ""))
