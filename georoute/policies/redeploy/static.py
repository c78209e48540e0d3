"""Fixed posts that allow for busy units: a stronger baseline than stations at the k-medoids."""

import numpy as np

from georoute.network.snapping import Place
from georoute.policies.area import Area, Posts
from georoute.policies.redeploy.dmexclp import Busy
from georoute.policies.redeploy.shared import PostSet
from georoute.policies.state import State, Unit
from georoute.siting.expected import station_units


class Static:
    """Daskin's MEXCLP (1983) with expected response time in place of coverage. Each crew keeps one
    post. `busy` is by default estimated.
    """

    moves_only_freed_units = sees_only_idle_units = True

    def __init__(self, busy: Busy | None = None, posts: Posts = "anywhere") -> None:
        self._busy, self._allowed = busy, posts

    def prepare(self, area: Area) -> None:
        def deploy() -> list[Place]:
            posts, busy = (
                PostSet(area, area.allowed(self._allowed)),
                area.busy_share if self._busy is None else self._busy,
            )
            weights, count = area.weights(None), area.peak_fleet
            best = station_units(posts.seconds, weights, count, posts.capacity, busy)
            held = np.bincount(best, minlength=len(posts.places)).astype(float)
            return posts.at(station_units(posts.seconds, weights, count, held, busy, improve=False))

        self._posts = area.once(("static", self._busy, self._allowed), deploy)
        self._slot: dict[Unit, int] = {}

    def redeploy(self, state: State) -> list[tuple[Unit, Place]]:
        """A crew that comes on duty takes the most important post that has none."""
        freed = state.freed
        if any(unit not in self._slot for unit in freed) or len(self._posts) < len(state.units):
            self._slot = {
                u: slot
                for u, slot in self._slot.items()
                if u.status != "off_duty" and not u.leaving
            }
            vacant = sorted(set(range(len(self._posts))) - set(self._slot.values()))
            self._slot |= zip(
                (unit for unit in freed if unit not in self._slot), vacant, strict=False
            )
        return [(unit, self._posts[self._slot[unit]]) for unit in freed if unit in self._slot]
