"""The routes of Suggest descriptions and Draft cases."""

from django.urls import path

from . import views

branch_patterns = [
    path("suite/draft/", views.draft, name="suite-draft"),
    path("suite/rewrite/", views.rewrite, name="suite-rewrite"),
    path("suite/jobs/<int:job_id>/", views.progress, name="suite-job"),
    path("suite/jobs/<int:job_id>/cancel/", views.cancel, name="suite-job-cancel"),
    path("suite/jobs/<int:job_id>/dismiss/", views.dismiss, name="suite-job-dismiss"),
    path("suite/jobs/<int:job_id>/apply/", views.apply, name="suite-job-apply"),
]
