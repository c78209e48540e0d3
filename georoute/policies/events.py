"""What the Coordinator is told, and what it answers.

Times are seconds from a Monday at midnight. Units, hospitals and teams are known by their index in
the area, calls by any number that is their own, and places come from `Area.place`.
"""

from dataclasses import dataclass

from georoute.network.snapping import Place


@dataclass(slots=True)
class ShiftChange:
    """Units come on duty, where they were last seen, or go off once their job is done."""

    time: float
    starting: tuple[int, ...] = ()
    ending: tuple[int, ...] = ()


@dataclass(slots=True)
class CallReceived:
    time: float
    call: int
    place: Place
    priority: int = 0  # 0 is the most urgent
    need: str = ""  # the capability that the patient's hospital must have


@dataclass(slots=True)
class PositionReport:
    time: float
    unit: int
    place: Place


@dataclass(slots=True)
class ReachedScene:
    time: float
    unit: int


@dataclass(slots=True)
class PatientLoaded:
    time: float
    unit: int


@dataclass(slots=True)
class ReachedHospital:
    time: float
    unit: int


@dataclass(slots=True)
class UnitCleared:
    """The job is done, on scene or at hospital."""

    time: float
    unit: int


@dataclass(slots=True)
class Tick:
    """Only time has passed. Sent on the hour, it lets units follow the demand."""

    time: float


@dataclass(slots=True)
class TeamPosition:
    time: float
    team: int
    place: Place


@dataclass(slots=True)
class ProcedureStarted:
    time: float
    team: int
    call: int


@dataclass(slots=True)
class ProcedureEnded:
    time: float
    team: int


@dataclass(slots=True)
class Dispatch:
    """Drive to this call, instead of whatever the unit was doing."""

    unit: int
    call: int


@dataclass(slots=True)
class StandDown:
    """Another unit has the call, or it must wait."""

    unit: int


@dataclass(slots=True)
class Move:
    unit: int
    place: Place


@dataclass(slots=True)
class Transport:
    unit: int
    hospital: int


@dataclass(slots=True)
class SendTeam:
    """Drive to this hospital and treat the first patient who waits there. None means home."""

    team: int
    hospital: int | None


Event = (
    ShiftChange
    | CallReceived
    | PositionReport
    | ReachedScene
    | PatientLoaded
    | ReachedHospital
    | UnitCleared
    | Tick
    | TeamPosition
    | ProcedureStarted
    | ProcedureEnded
)
Order = Dispatch | StandDown | Move | Transport | SendTeam
