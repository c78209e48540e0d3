"""The hospital and the team of an angioplasty patient, chosen through the Coordinator."""

import pytest
from runs import Desk

from georoute.engine.events import SendTeam, Transport
from georoute.papers.common import sites_at


def cardiac(pathway, teams):
    changes = {
        "hospitals.sites": sites_at([(0, 4), (8, 4)]),
        "angioplasty": {"share": 1, "teams": sites_at(teams)},
    }
    return Desk([(4, 4), (4, 5)], changes, dispatch="auction", pathway=pathway)


@pytest.mark.parametrize("pathway", ["first-come", "three-level"])
def test_a_second_patient_goes_to_the_lab_that_is_free(pathway):
    desk = cardiac(pathway, [(0, 0), (8, 8)])
    assert desk.call(0, (1, 4), need="angioplasty")[-1] == SendTeam(0, 0)
    assert desk.call(1, (3, 4), need="angioplasty")[-1] == SendTeam(1, 1)
    unit = desk.coordinator.pathway.patients[1].call.unit.id
    desk.tell("ReachedScene", unit)
    assert desk.tell("PatientLoaded", unit) == [Transport(unit, 1)]


def test_only_three_levels_take_a_hospital_back_for_a_patient_who_needs_it_more():
    def hospitals(pathway):
        desk = cardiac(pathway, [(0, 0), (8, 8)])
        desk.call(0, (3, 4), need="angioplasty")
        desk.call(1, (0, 4), need="angioplasty")
        return [patient.hospital for patient in desk.coordinator.pathway.patients.values()]

    assert (hospitals("first-come"), hospitals("three-level")) == ([0, 1], [1, 0])
