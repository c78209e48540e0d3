"""First come, first served: the baseline of Lujak, Billhardt and Ossowski (2016)."""

from collections.abc import Iterator

import numpy as np

from georoute.engine.pathway import PathwayState, Patient, Team


class FirstCome:
    """Each patient in turn gets the hospital that can take them soonest and the team nearest to
    it. Neither is changed later.
    """

    def hospitals(self, pathway: PathwayState) -> Iterator[tuple[Patient, int]]:
        new = [patient for patient in pathway.under_way() if patient.hospital is None]
        if not new:
            return
        windows = pathway.lab_windows([p for p in pathway.under_way() if p.hospital is not None])
        for patient, arrival in zip(new, pathway.arrivals(new, pathway.hospitals), strict=True):
            begins = np.maximum(arrival, [min(windows[h]) for h in pathway.hospitals])
            hospital = pathway.hospitals[begins.argmin()]
            labs = windows[hospital]
            labs[labs.index(min(labs))] = begins.min() + pathway.state.area.service.procedure.mean
            yield patient, hospital

    def teams(self, pathway: PathwayState) -> Iterator[tuple[Patient, Team]]:
        patients = [p for p in pathway.patients.values() if p.hospital is not None]
        taken = {patient.team for patient in patients}
        free = [team for team in pathway.free_teams() if team not in taken]
        for patient in patients:
            if patient.team is not None:
                yield patient, patient.team
            elif free:
                yield patient, free.pop(pathway.drives(free, [patient]).argmin())
