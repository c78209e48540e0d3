"""What a study needs once its city and posts are ready, tried on nothing so that it compiles."""

import numpy as np

from georoute.coverage.land import Land, paint
from georoute.kernels.sharing import compile_ahead
from georoute.policies.assignment.central_auction import auction
from georoute.routing.rehearsal import rehearse_driving, rehearse_route


def prepare_study(workers: int | None) -> None:
    """On a fresh install, start compiling on another core while the study is set up."""
    if workers != 1:
        compile_ahead(rehearse_study, [auction, paint], finish=False)


def rehearse_study() -> None:
    from georoute.policies.assignment.solve import assign  # slow to import

    rehearse_driving()
    rehearse_route()
    assign(np.arange(100.0).reshape(10, 10) % 7)
    land = Land(np.zeros((1, 2)), 100.0, 10.0)
    land.within(np.zeros(1, np.float32), 1.0, [60.0])
