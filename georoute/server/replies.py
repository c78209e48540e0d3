"""Replies in JSON. A refusal has OSRM's form: a `code` for programs and a `message` for people."""

from collections.abc import Mapping
from typing import Literal

import orjson
from starlette.responses import Response

from georoute.errors import GeorouteError, TooLargeError

Code = Literal[
    "InvalidUrl",
    "InvalidService",
    "InvalidVersion",
    "InvalidQuery",
    "InvalidOptions",
    "InvalidValue",
    "NoSegment",
    "NoRoute",
    "TooBig",
    "Forbidden",
    "NotFound",
    "Busy",
    "InternalError",
]


class Refusal(GeorouteError):
    """A request that is not answered. Its message names the cause and the cure."""

    def __init__(self, code: Code, message: str, status: int = 400) -> None:
        super().__init__(message)
        self.code, self.status = code, status


def json_reply(
    content: object, status: int = 200, headers: Mapping[str, str] | None = None
) -> Response:
    """Takes dataclasses and contiguous NumPy arrays too. What is not finite becomes null."""
    body = orjson.dumps(content, option=orjson.OPT_SERIALIZE_NUMPY)
    return Response(body, status, headers, "application/json; charset=UTF-8")


def refusal_reply(error: GeorouteError) -> Response:
    if not isinstance(error, Refusal):
        error = Refusal(
            "TooBig" if isinstance(error, TooLargeError) else "InvalidValue", str(error)
        )
    # A message may repeat what was sent, and JSON can spell text that UTF-8 cannot.
    message = str(error).encode(errors="replace").decode()
    headers = {"Retry-After": "1"} if error.code == "Busy" else None
    return json_reply({"code": error.code, "message": message}, error.status, headers)
