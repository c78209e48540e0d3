"""First come, first served, by the nearest unit: the baseline of Billhardt et al. (2014)."""

from georoute.policies.state import Call, State, Unit


class Nearest:
    """A unit is taken off a call only for a more urgent one whose priority allows diverting."""

    reassigns = False  # so it need not be asked while no call waits
    sees_only_idle_units = True

    def dispatch(self, state: State) -> list[tuple[Unit, Call]]:
        pairs: list[tuple[Unit, Call]] = []
        for priority, queue in enumerate(state.queues):
            if not queue:
                continue
            units = state.available(priority)
            for sent, _ in pairs:
                if sent in units:
                    units.remove(sent)
            for call in queue[: len(units)]:
                units.remove(unit := state.nearest(units, call))
                pairs.append((unit, call))
        return pairs
