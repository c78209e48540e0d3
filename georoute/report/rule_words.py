"""What each rule does, in words for a reader who has not met it."""

from georoute.experiment.analysis.summary import PolicyResult

_DISPATCH = {
    "nearest": "The nearest free ambulance goes, first come, first served.",
    "auction": "Ambulances on their way are swapped whenever that shortens the total wait.",
    "hungarian": "At each call, ambulances on their way swap if that shortens the total wait.",
    "centrality": "A freed ambulance prefers waiting calls that lie close to others.",
    "parallel": "A call waits for a busy ambulance if that would be there sooner.",
    "parallel-centrality": "Calls close to others come first, and may wait for a busy ambulance.",
}
_REDEPLOY = {
    "home": "After a job it returns to its own station.",
    "stay": "After a job it waits where it is.",
    "static": "After a job it returns to a fixed post, chosen with busy spells in mind.",
    "k-medoids": "Free ambulances keep moving to the best places for their number.",
    "euclidean-cvt": "Free ambulances keep moving to the centres of their straight-line areas.",
    "network-cvt": "Free ambulances keep moving to the centres of their areas by road.",
    "voronoi": "Free ambulances are shared among stations and hospitals by demand.",
    "dmexclp": "After a job it goes where it adds most cover.",
    "compliance-table": "A table says which posts to staff for each number of free ambulances.",
    "double-standard": "Free ambulances move so that as much as possible is covered twice.",
    "multi-period": "Posts change with the time of day.",
    "balanced": "Free ambulances move only when the time gained is worth the driving.",
}


def describe(row: PolicyResult) -> str:
    dispatch = _DISPATCH.get(row.dispatch, f"Dispatch by {row.dispatch}.")
    return f"{dispatch} {_REDEPLOY.get(row.redeploy, f'Redeployment by {row.redeploy}.')}"
