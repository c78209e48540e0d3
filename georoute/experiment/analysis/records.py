"""What the records of results share. A figure that does not apply is NaN, and null in a file."""

from math import nan
from typing import Annotated

from pydantic import BaseModel, BeforeValidator, ConfigDict

Figure = Annotated[float, BeforeValidator(lambda value: nan if value is None else value)]


class Stored(BaseModel):
    model_config = ConfigDict(frozen=True)
