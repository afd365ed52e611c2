"""The routes of the Suite page."""

from django.urls import path

from . import run_form, views
from .improve import urls as improve
from .results import urls as results

session_patterns = [
    path("suite/", views.page, name="suite"),
    *results.session_patterns,
]
branch_patterns = [
    path("suite/form/", run_form.submit, name="suite-form"),
    *results.branch_patterns,
    *improve.branch_patterns,
]
