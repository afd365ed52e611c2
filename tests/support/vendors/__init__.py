"""Local HTTP servers for the five vendors that we know only from their guides.

They use none of Toolstep's dialect code, and refuse whatever the guide forbids. The test plays the model:

    with Dos(Turn(calls=[("get_weather", {"city": "Hanoi"})]), Turn("Hot.")) as dos:
        ...  # A provider with the preset dos.preset, the base URL dos.base_url and the key dos.key.
        assert dos.refusals == []
"""

from .aitronos import Aitronos
from .chat import Dos, SambaNova
from .incredible import Incredible
from .mavera import Mavera
from .vendor import Turn

VENDORS = (Mavera, Aitronos, SambaNova, Incredible, Dos)

__all__ = ["VENDORS", "Aitronos", "Dos", "Incredible", "Mavera", "SambaNova", "Turn"]
