"""What the Coordinator is told, and what it answers.

Times are seconds from a Monday at midnight. Units, hospitals and teams are known by their index in
the area, calls by any number that is their own, and places come from `Area.place`.
"""

from dataclasses import dataclass

from georoute.network.snapping import Place


@dataclass(slots=True)
class ShiftChange:
    """Units come on duty, where they were last seen, or go off once their job is done.

    Parameters
    ----------
    time
        Seconds from a Monday at midnight.
    starting, ending
        Indices in `area.crews`.
    """

    time: float
    starting: tuple[int, ...] = ()
    ending: tuple[int, ...] = ()


@dataclass(slots=True)
class CallReceived:
    """A call is ready to be given to a unit.

    Parameters
    ----------
    time
        Seconds from a Monday at midnight.
    call
        A number that no open call has.
    place
        Where it is, from `area.place(lon, lat)`.
    priority
        Its index among the scenario's priorities; 0 is the most urgent.
    need
        The capability that the patient's hospital must have, if any.
    """

    time: float
    call: int
    place: Place
    priority: int = 0  # 0 is the most urgent
    need: str = ""  # the capability that the patient's hospital must have


@dataclass(slots=True)
class CallCancelled:
    """No unit is needed after all. One that is on its way is stood down.

    Parameters
    ----------
    time
        Seconds from a Monday at midnight.
    call
        The number of an open call that no unit has reached.
    """

    time: float
    call: int


@dataclass(slots=True)
class PositionReport:
    """A unit says where it is. Send these for moving units before other events.

    Parameters
    ----------
    time
        Seconds from a Monday at midnight.
    unit
        The unit's index in `area.crews`.
    place
        Where it is, from `area.place(lon, lat)`.
    """

    time: float
    unit: int
    place: Place


@dataclass(slots=True)
class ReachedScene:
    """A responding unit has arrived at its call.

    Parameters
    ----------
    time
        Seconds from a Monday at midnight.
    unit
        The unit's index in `area.crews`.
    """

    time: float
    unit: int


@dataclass(slots=True)
class PatientLoaded:
    """A unit on scene is ready to leave for a hospital.

    Parameters
    ----------
    time
        Seconds from a Monday at midnight.
    unit
        The unit's index in `area.crews`.
    hospital
        Its index in `area.hospitals`, if the patient has chosen one. Otherwise the nearest.
    """

    time: float
    unit: int
    hospital: int | None = None


@dataclass(slots=True)
class ReachedHospital:
    """A transporting unit has arrived.

    Parameters
    ----------
    time
        Seconds from a Monday at midnight.
    unit
        The unit's index in `area.crews`.
    """

    time: float
    unit: int


@dataclass(slots=True)
class UnitCleared:
    """The job is done, on scene or at hospital.

    Parameters
    ----------
    time
        Seconds from a Monday at midnight.
    unit
        The unit's index in `area.crews`.
    """

    time: float
    unit: int


@dataclass(slots=True)
class Tick:
    """Only time has passed. Sent on the hour, it lets units follow the demand.

    Parameters
    ----------
    time
        Seconds from a Monday at midnight.
    """

    time: float


@dataclass(slots=True)
class TeamPosition:
    """An angioplasty team says where it is.

    Parameters
    ----------
    time
        Seconds from a Monday at midnight.
    team
        The team's index in `area.teams`.
    place
        Where it is, from `area.place(lon, lat)`.
    """

    time: float
    team: int
    place: Place


@dataclass(slots=True)
class ProcedureStarted:
    """A team begins to treat a patient.

    Parameters
    ----------
    time
        Seconds from a Monday at midnight.
    team
        The team's index in `area.teams`.
    call
        The number that the call was received with.
    """

    time: float
    team: int
    call: int


@dataclass(slots=True)
class ProcedureEnded:
    """A team is free again.

    Parameters
    ----------
    time
        Seconds from a Monday at midnight.
    team
        The team's index in `area.teams`.
    """

    time: float
    team: int


@dataclass(slots=True)
class Dispatch:
    """Drive to this call, instead of whatever the unit was doing.

    Parameters
    ----------
    unit
        The unit's index in `area.crews`.
    call
        The number that the call was received with.
    """

    unit: int
    call: int


@dataclass(slots=True)
class StandDown:
    """Another unit has the call, or it must wait.

    Parameters
    ----------
    unit
        The unit's index in `area.crews`.
    """

    unit: int


@dataclass(slots=True)
class Move:
    """Drive to this place and wait there.

    Parameters
    ----------
    unit
        The unit's index in `area.crews`.
    place
        `area.lonlat(place)` gives its longitude and latitude.
    """

    unit: int
    place: Place


@dataclass(slots=True)
class Transport:
    """Take the patient to this hospital.

    Parameters
    ----------
    unit
        The unit's index in `area.crews`.
    hospital
        The hospital's index in `area.hospitals`.
    """

    unit: int
    hospital: int


@dataclass(slots=True)
class SendTeam:
    """Drive to this hospital and treat the first patient who waits there.

    Parameters
    ----------
    team
        The team's index in `area.teams`.
    hospital
        The hospital's index in `area.hospitals`. None means home.
    """

    team: int
    hospital: int | None


TeamEvent = TeamPosition | ProcedureStarted | ProcedureEnded
Event = (
    ShiftChange
    | CallReceived
    | CallCancelled
    | PositionReport
    | ReachedScene
    | PatientLoaded
    | ReachedHospital
    | UnitCleared
    | Tick
    | TeamEvent
)
Order = Dispatch | StandDown | Move | Transport | SendTeam
