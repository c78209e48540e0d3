"""What a server has open, and the threads that all its endpoints share."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Self

from georoute.city.build import open_city
from georoute.city.model import City, router_of
from georoute.errors import InputError
from georoute.scenario.draft import Draft
from georoute.scenario.sources import Sources
from georoute.server import limits
from georoute.server.lanes import Lane


@dataclass(frozen=True)
class OpenScenario:
    draft: Draft
    sources: Sources  # has read the city, and keeps whatever else it reads


@dataclass(frozen=True)
class Served:
    city: City  # of a scenario, with its closures and changes of speed
    source: str = ""  # as the command was given it
    profile: str | None = None  # a file by its full path, for scenarios in other folders
    scenario: OpenScenario | None = None
    quick: Lane = field(
        default_factory=lambda: Lane(limits.QUICK_AT_ONCE, limits.MOST_WAITING_QUICK)
    )
    slow: Lane = field(default_factory=lambda: Lane(limits.SLOW_AT_ONCE, limits.MOST_WAITING_SLOW))
    _in_periods: dict[int, City] = field(default_factory=dict, init=False, repr=False)

    @classmethod
    def open(cls, source: str, profile: str | None = None) -> Self:
        """A scenario, a saved city, a map or "example"."""
        if Path(source).suffix.lower() != ".toml":
            city = open_city(source, profile)
            if profile and (file := Path(profile).expanduser()).is_file():
                profile = file.resolve().as_posix()
            return cls(city, source, profile)
        if profile is not None:
            raise InputError(f"A scenario names its own profile. Set `profile` in {source}.")
        draft = Draft.read(source)
        sources = Sources(draft.folder)
        city = sources.city(draft.checked())
        return cls(city, source, scenario=OpenScenario(draft, sources))

    def during(self, period: str | None) -> City:
        """`City.during`, but all moments of a period get one city, and so share its indexes."""
        if period is None:
            return self.city
        city = self.city.during(period)
        return self._in_periods.setdefault(id(router_of(city).network), city)
