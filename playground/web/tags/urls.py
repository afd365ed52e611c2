from django.urls import path

from playground.web.deferred import Deferred

views = Deferred(__package__, "views")


session_patterns = [path("tags/", views.edit, name="tags")]
