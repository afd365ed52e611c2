"""The routes of a suite's results."""

from django.urls import path

from . import views

session_patterns = [path("suite/runs/<int:cell_id>/", views.open_run, name="suite-open-run")]
branch_patterns = [
    path("suite/results/", views.show, name="suite-results"),
    path("suite/results/prompts/", views.prompts, name="suite-prompts"),
    path("suite/results/<int:number>/again/", views.run_again, name="suite-again"),
    path("suite/descriptions/<int:use_id>/", views.describe, name="suite-describe"),
]
