"""The maps of a comparison of CVTs."""

from itertools import permutations

import numpy as np
import shapely

import georoute as gr
from georoute.city.model import router_of
from georoute.demand.spread import demand_of
from georoute.report.maps.cvt_figures import comparison_map
from georoute.report.maps.layers import matching_order


def test_one_site_without_a_match_does_not_shift_the_others():
    others = np.array([(0, 0), (1000, 0), (2000, 0)], float)
    xy = np.array([(2010, 0), (3000, 0), (1010, 0)], float)
    assert matching_order(xy, others).tolist() == [1, 2, 0]


def test_cells_that_share_their_demand_share_their_colour(town):
    compared = gr.compare_cvt(town, 4, seeds=1, starts=1)
    panels = comparison_map(town, compared).panels
    colours = [[fill.colour for fill in panel.fills[:4]] for panel in panels]
    assert all(own == colours[0] for own in colours) and len(set(colours[0])) == 4
    cells = compared.cells.set_index(["method", "nearest"]).sort_index().geometry
    straight, road = cells["Euclidean CVT", "in a straight line"], cells["road CVT", "by road"]
    demand = demand_of(town)
    homes = router_of(town).lonlat(demand.spots)
    shared = np.array(
        [[shapely.contains_xy(a & b, homes) @ demand.weights for b in road] for a in straight]
    )
    best = max(shared[range(4), order].sum() for order in permutations(range(4)))
    assert shared.trace() > best - 0.02 * shared.sum()  # they are matched on a sample of calls
