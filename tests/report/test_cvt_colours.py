"""The maps of a comparison of CVTs."""

import numpy as np

import georoute as gr
from georoute.report.maps.drawing import Map
from georoute.report.maps.layers import matching_order
from georoute.report.maps.site_maps import write_cvt_comparison


def test_one_site_without_a_match_does_not_shift_the_others():
    others = np.array([(0, 0), (1000, 0), (2000, 0)], float)
    xy = np.array([(2010, 0), (3000, 0), (1010, 0)], float)
    assert matching_order(xy, others).tolist() == [1, 2, 0]


def test_the_same_sites_in_another_order_have_the_same_colours(town, tmp_path, monkeypatch):
    compared, drawn = gr.compare_cvt(town, 4, seeds=1, starts=1), []
    sites = compared.sites
    first = sites.iloc[:4].copy()
    for turn, rows in enumerate(sites.groupby("method").groups.values()):
        for column in ("lon", "lat", "geometry"):
            sites.loc[rows, column] = np.roll(first[column].to_numpy(), turn)
    monkeypatch.setattr(Map, "draw", lambda self, _: drawn.append(self))
    write_cvt_comparison(town, compared, None, None, tmp_path)
    panels = [[(fill.rings, fill.colour) for fill in own.fills] for own in drawn]
    assert panels[0] == panels[1] == panels[2] and len({colour for _, colour in panels[0]}) == 4
