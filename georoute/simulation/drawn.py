"""What was drawn for each call, in the form that the event loop reads fastest."""

from georoute.demand.calls import Calls


class Drawn:
    """The columns of `Calls` as lists: an item of an array takes several times as long to get."""

    def __init__(self, calls: Calls) -> None:
        self.priority: list[int] = calls.priority.tolist()
        self.need = calls.need
        self.cancelled_after: list[float] = calls.cancelled_after.tolist()
        self.turnout: list[float] = calls.turnout.tolist()
        self.in_vehicle: list[float] = calls.turnout_in_vehicle.tolist()
        self.start_up_out: list[float] = calls.start_up_out.tolist()
        self.pace_out: list[float] = calls.pace_out.tolist()
        self.on_scene: list[float] = calls.on_scene.tolist()
        self.transported: list[bool] = calls.transported.tolist()
        self.hospital: list[int] = calls.hospital.tolist()
        self.start_up_in: list[float] = calls.start_up_in.tolist()
        self.pace_in: list[float] = calls.pace_in.tolist()
        self.handover: list[float] = calls.handover.tolist()
        self.pace_after: list[float] = calls.pace_after.tolist()
