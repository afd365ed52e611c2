"""The routes of the Suite page."""

from django.urls import path

from . import views
from .results import urls as results

session_patterns = [
    path("suite/", views.page, name="suite"),
    *results.session_patterns,
]
branch_patterns = [
    *results.branch_patterns,
]
