from django.urls import path

from playground.web.deferred import Deferred

views = Deferred(__package__, "views")


branch_patterns = [
    path("timeline/", views.pane, name="timeline"),
    path("request-diff/", views.request_diff, name="request-diff"),
]
