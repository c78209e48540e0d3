"""A freed unit returns to its own station: the baseline of all five papers."""

from georoute.engine.area import Area
from georoute.policies.redeploy.fixed_posts import FixedPosts


class Home(FixedPosts):
    def prepare(self, area: Area) -> None:
        self.post_at([area.stations[crew.station].place for crew in area.crews])
