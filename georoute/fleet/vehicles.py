"""Types of vehicle, and the skills by which they may take a call."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import count

Skills = frozenset[str]

ADVANCED: Skills = frozenset({"ALS"})  # life support


@dataclass(frozen=True)
class VehicleType:
    name: str
    skills: Skills = frozenset()

    def has(self, skills: Skills) -> bool:
        return skills <= self.skills

    def is_a(self, word: str | None) -> bool:
        """Whether that is its name, or one of its skills."""
        return word == self.name or word in self.skills


ALS, BLS = AMBULANCES = VehicleType("ALS", ADVANCED), VehicleType("BLS")


def unit_namer(taken: Iterable[str]) -> Callable[[VehicleType], str]:
    """Gives each further unit the first free name of its type: A1, B1, or such as engine 1."""
    used, numbers = set(taken), dict[str, Iterator[int]]()

    def name(vehicle: VehicleType) -> str:
        prefix = vehicle.name[0] if vehicle in AMBULANCES else f"{vehicle.name} "
        names = (f"{prefix}{number}" for number in numbers.setdefault(prefix, count(1)))
        return next(name for name in names if name not in used)

    return name


def level_of(vehicle: VehicleType) -> str:
    """ALS or BLS, by which a posting table counts units."""
    return (ALS if vehicle.has(ADVANCED) else BLS).name
