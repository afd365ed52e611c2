"""The routes of the Suite page."""

from django.urls import path

from . import case_dialogs, case_views, run_form, views
from .improve import urls as improve
from .results import urls as results

session_patterns = [
    path("suite/", views.page, name="suite"),
    *results.session_patterns,
]
branch_patterns = [
    path("suite/form/", run_form.submit, name="suite-form"),
    path("suite/cases/", case_views.changes, name="cases"),
    path("suite/cases/cell/", case_views.save_cell, name="case-cell"),
    path("suite/cases/command/", case_views.command, name="cases-command"),
    path("suite/cases/add/", case_views.add, name="cases-add"),
    path("suite/cases/export/", case_views.export_dialog, name="cases-export-dialog"),
    path("suite/cases/export/csv/", case_views.export, name="cases-export"),
    path("suite/cases/details/", case_dialogs.details, name="case-details"),
    path("suite/cases/expectations/", case_dialogs.save_expectations, name="cases-expectations"),
    path("suite/cases/destinations/", case_dialogs.destinations, name="cases-destinations"),
    path("suite/cases/move/", case_dialogs.move, name="case-move"),
    path("messages/<int:depth>/case/", case_dialogs.add_step, name="case-from-step"),
    *results.branch_patterns,
    *improve.branch_patterns,
]
