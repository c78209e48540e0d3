"""One post for each crew, such that the crews that are on duty together cover the city well.

The objective is the expected response time, summed over the sets of crews that are on duty together
and weighted by the calls that each set meets. A set that lasts for a few minutes of handover thus
counts for next to nothing.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from georoute.arrays import Bools, Floats, Ints
from georoute.errors import InfeasibleError
from georoute.siting.solvers.fleet.expected_time import move_values, rank_chances, station_units

ANYWHERE = -1  # the post of a crew that has none yet
_MOST_SETS = 200  # of more, as in a roster of many days, a sample is used
_WORTH_A_CHANGE = 2e-4  # of the mean time
_LEAST_BUSY_FOR_RANKING = 0.1  # so that a post's second unit has some worth


class OnDuty(NamedTuple):
    """Crews that are on duty together."""

    crews: Ints
    calls: Floats  # that they meet in each cell of demand
    room: Floats  # for them at each post


# The best posts for one set of crews, given the posts of those of them that have one already.
Layout = Callable[[OnDuty, Ints], Ints]


def post_crews(
    seconds: Floats,
    duties: Sequence[OnDuty],
    given: Ints,
    layout: Layout,
    busy: float,
    skilled: Bools,
    skilled_share: float,
) -> Ints:
    """Each crew's post, by [post, cell] times. Crews with a `given` post keep it.

    `layout` serves one set at a time, the most important first. Then crews are moved and swapped
    while that helps all sets together. Last, they swap posts for the sake of the `skilled_share` of
    calls that only `skilled` crews can take.
    """
    free = given == ANYWHERE
    if len(duties) > _MOST_SETS and all(np.isinf(duty.room).all() for duty in duties):
        duties = _sample_of(duties, len(given))
    posts = _set_by_set(seconds, duties, given, layout, busy)
    if (posts == ANYWHERE).any():
        try:  # crews that meet no call
            posts = _first_fit(duties, posts)
        except InfeasibleError:  # those that have posts leave no room for the others
            posts = _first_fit(duties, given)
    if len(duties) > 1:
        posts = _improved(seconds, duties, posts, free, busy, may_move=True)
    if skilled_share and not skilled.all():
        by_skill = [duty._replace(calls=duty.calls * (1 - skilled_share)) for duty in duties]
        by_skill += [
            OnDuty(duty.crews[skilled[duty.crews]], duty.calls * skilled_share, duty.room)
            for duty in duties
            if skilled[duty.crews].any()
        ]
        posts = _improved(seconds, by_skill, posts, free, busy, may_move=False)
    return posts


def _sample_of(duties: Sequence[OnDuty], crews: int) -> list[OnDuty]:
    """Sets at even steps through the calls, weighted to stand for all, with every crew in one."""
    calls = np.array([duty.calls.sum() for duty in duties])
    step = calls.sum() / _MOST_SETS
    hits = np.diff(np.rint(np.cumsum(calls) / step), prepend=0)
    seen = np.zeros(crews, bool)
    sample = []
    for i in np.argsort(-hits, kind="stable"):
        if hits[i]:
            sample.append(duties[i]._replace(calls=duties[i].calls * hits[i] * step / calls[i]))
        elif not seen[duties[i].crews].all():
            sample.append(duties[i])
        seen[duties[i].crews] = True
    return sample


def _set_by_set(
    seconds: Floats, duties: Sequence[OnDuty], given: Ints, layout: Layout, busy: float
) -> Ints:
    """Crews that meet more calls get the posts that matter more. Some may find no room."""
    posts, met = given.copy(), np.zeros(len(given))
    for duty in duties:
        met[duty.crews] += duty.calls.sum()

    def turn(duty: OnDuty) -> tuple[bool, float]:
        has_choice = duty.room.sum() > len(duty.crews)
        return has_choice, -len(duty.crews) * duty.calls.sum()

    for duty in sorted(duties, key=turn):
        placed = posts[duty.crews] != ANYWHERE
        if placed.all() or not duty.calls.any():
            continue
        held, waiting = posts[duty.crews[placed]], duty.crews[~placed]
        wanted = np.bincount(layout(duty, held), minlength=len(seconds)).astype(float)
        ranking_busy = max(busy, _LEAST_BUSY_FOR_RANKING)
        ranked = station_units(
            seconds, duty.calls, len(duty.crews), wanted, ranking_busy, held, improve=False
        )
        vacant = ranked[len(held) :].tolist()
        for crew in waiting[np.argsort(-met[waiting], kind="stable")]:
            has_room = _has_room(duties, posts, crew)
            choices = [post for post in vacant if has_room[post]]
            if choices:
                posts[crew] = choices[0]
                vacant.remove(choices[0])
            elif has_room.any():
                posts[crew] = has_room.argmax()
    return posts


def _first_fit(duties: Sequence[OnDuty], given: Ints) -> Ints:
    """Packs crews tightly, whatever the times, for when room is short."""
    posts = given.copy()
    for crew in np.flatnonzero(posts == ANYWHERE).tolist():
        has_room = _has_room(duties, posts, crew)
        if not has_room.any():
            raise InfeasibleError(
                "The stations have no room for a crew throughout its shifts. Raise their capacity "
                "or add stations."
            )
        posts[crew] = has_room.argmax()
    return posts


def _has_room(duties: Sequence[OnDuty], posts: Ints, crew: int) -> Bools:
    """The posts that could take this crew whenever it is on duty."""
    has_room = np.ones(len(duties[0].room), bool)
    for duty in duties:
        if crew in duty.crews:
            has_room &= _held(duty, posts) < duty.room
    return has_room


def _held(duty: OnDuty, posts: Ints) -> Ints:
    held = posts[duty.crews]
    return np.bincount(held[held != ANYWHERE], minlength=len(duty.room))


def _improved(
    seconds: Floats, duties: Sequence[OnDuty], posts: Ints, free: Bools, busy: float, may_move: bool
) -> Ints:
    """Makes the best swap of two crews' posts, or move of one crew, until none is worth it."""
    seconds, posts = seconds.astype(np.float32), posts.copy()
    table, worst = np.ascontiguousarray(seconds.T), seconds.max(axis=0)
    total = sum(duty.calls.sum() for duty in duties)
    shares = [(duty.calls / total).astype(np.float32) for duty in duties]
    mean_s = sum(
        float(share @ seconds[posts[duty.crews]].min(axis=0))
        for duty, share in zip(duties, shares, strict=True)
    )
    enough = -max(_WORTH_A_CHANGE * mean_s, 1e-5 * float(worst.mean()))

    def values_of(index: int) -> Floats:
        """What each move of one of its crews changes for one set, as [crew of the set, post]."""
        duty = duties[index]
        units = seconds[posts[duty.crews]]
        values = move_values(table, worst, units, shares[index], rank_chances(busy))[:-1]
        values[:, _held(duty, posts) >= duty.room] = np.inf
        return values

    values = [values_of(index) for index in range(len(duties))]
    while True:
        moves, swaps = np.zeros((len(posts), len(seconds))), np.zeros((len(posts), len(posts)))
        for duty, value in zip(duties, values, strict=True):
            moves[duty.crews] += value
            # A set does not notice a swap between two of its own crews.
            to_others_post = value[:, posts]
            to_others_post[:, duty.crews] = 0
            swaps[duty.crews] += to_others_post
        moves[~free] = swaps[~free] = np.inf
        swaps += swaps.T.copy()
        if may_move and moves.min() < min(swaps.min(), enough):
            crew, post = np.unravel_index(moves.argmin(), moves.shape)
            posts[crew], changed = post, [crew]
        elif swaps.min() < enough:
            changed = list(np.unravel_index(swaps.argmin(), swaps.shape))
            posts[changed] = posts[changed[::-1]]
        else:
            return posts
        for index, duty in enumerate(duties):
            if np.isin(changed, duty.crews).any():
                values[index] = values_of(index)
