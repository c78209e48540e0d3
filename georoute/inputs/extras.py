"""Libraries that only some kinds of file need."""

from importlib import import_module
from types import ModuleType

from georoute.errors import InputError


def extra(package: str, name: str, why: str) -> ModuleType:
    """The `package` of the extra `name`. `why` says what the user gave that needs it."""
    try:
        return import_module(package)
    except ImportError:
        raise InputError(
            f"{why}, which takes the extra '{name}'. Install it with: pip install {package}"
        ) from None
