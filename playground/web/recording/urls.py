"""The routes of the Recorder page, and of a recorded branch."""

from django.urls import path

from . import backlog_views, trace_views, views, workbench

urlpatterns = [
    path("recorder/", views.page, name="recorder"),
    path("recorder/activity/", views.activity, name="recorder-activity"),
    path("recorder/new/", views.create, name="recorder-new"),
    path("recorder/retention/", views.save_retention, name="recorder-retention"),
    path("recorder/<int:recorder_id>/", views.save, name="recorder-save"),
    path("recorder/<int:recorder_id>/restart/", views.restart_replay, name="recorder-restart"),
    path("recorder/<int:recorder_id>/revoke/", views.revoke, name="recorder-revoke"),
    path("recorder/<int:recorder_id>/dismiss/", views.dismiss_errors, name="recorder-dismiss"),
    path("recorder/traces/new/", trace_views.create, name="traces-new"),
    path("recorder/traces/arrivals/", trace_views.arrivals, name="traces-arrivals"),
    path("recorder/traces/revoke/", trace_views.revoke, name="traces-revoke"),
    path("recorder/traces/dismiss/", trace_views.dismiss_errors, name="traces-dismiss"),
    path("recorder/backlog/", backlog_views.notices, name="recorder-backlog"),
    path("recorder/backlog/retry/", backlog_views.retry_failed, name="recorder-retry-failed"),
    path("recorder/backlog/discard/", backlog_views.discard_failed, name="recorder-discard-failed"),
    path("recorder/holds/", views.list_holds, name="holds"),
    path("recorder/holds/<int:hold_id>/", views.edit_hold, name="hold"),
    path("recorder/holds/<int:hold_id>/release/", views.release_hold, name="hold-release"),
    path("recorder/holds/<int:hold_id>/refuse/", views.refuse_hold, name="hold-refuse"),
]
branch_patterns = [
    path("recording/fork/", workbench.fork, name="recording-fork"),
    path("messages/<int:depth>/echo/", workbench.echo_diff, name="echo"),
]
