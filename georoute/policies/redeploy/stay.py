"""A freed unit waits where its job ended, as in the experiments of Lee (2014)."""

from georoute.engine.area import Area
from georoute.policies.redeploy.fixed_posts import FixedPosts


class Stay(FixedPosts):
    def prepare(self, area: Area) -> None:
        self.post_at([])
