"""The routes of the Suite page."""

from django.urls import path

from . import views

session_patterns = [
    path("suite/", views.page, name="suite"),
]
