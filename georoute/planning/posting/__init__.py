"""A posting plan that a dispatcher can follow without software, and what it is worth."""

from georoute.planning.posting.plan import PostingPlan, posting_plan

__all__ = ["PostingPlan", "posting_plan"]
