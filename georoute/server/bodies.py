"""Reads the JSON that a request brings."""

from typing import TypeVar

import orjson
from starlette.requests import ClientDisconnect, Request

from georoute.inputs.settings import Settings, validate
from georoute.server.replies import Refusal

S = TypeVar("S", bound=Settings)


async def read_body(request: Request, model: type[S]) -> S:
    """Its keys as a `model`. A key that is unknown or wrong is refused by name."""
    try:
        values = orjson.loads(await request.body())
    except ClientDisconnect:
        raise Refusal("InvalidQuery", "The client hung up before its body was whole.") from None
    except orjson.JSONDecodeError as error:
        raise Refusal("InvalidQuery", f"The body is not valid JSON: {error}.") from None
    if not isinstance(values, dict):
        raise Refusal("InvalidQuery", "The body should be a JSON object.")
    return validate(model, values, "The request")
