from playground.web.deferred import Deferred
from playground.web.sockets import socket_path

consumer = Deferred(__package__, "consumer")


socket_patterns = [
    socket_path("sessions/<session_id>/branches/<int:branch_id>/live/", consumer.SessionConsumer)
]
