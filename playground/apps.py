from django.apps import AppConfig


class ToolstepConfig(AppConfig):
    name = "playground"
    label = "toolstep"
