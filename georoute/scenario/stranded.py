"""Patients whom no road takes to the hospital that they need."""

from dataclasses import replace

import numpy as np

from georoute.arrays import Bools
from georoute.demand.calls import Calls
from georoute.engine.area import Area
from georoute.network.snapping import Places


def with_hospitals_in_reach(area: Area, calls: Calls) -> Calls:
    """Such patients go to any hospital in their part of the roads, or else stay where they are."""
    parts = area.router.parts
    if parts.max() == 0:
        return calls
    part, need = parts[calls.places.segment], np.array(calls.need, object)

    def can_treat(name: str) -> Bools:
        return np.isin(part, parts[Places.of(area.able_to_treat(name)[1]).segment])

    stranded = np.zeros(len(calls), bool)
    for name in set(calls.need):
        stranded |= calls.transported & (need == name) & ~can_treat(name)
    return replace(
        calls,
        need=np.where(stranded, "", need).tolist(),
        transported=calls.transported & can_treat(""),
        no_hospital=stranded,
    )
