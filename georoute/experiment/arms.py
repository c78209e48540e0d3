"""What an experiment compares: arms, each a policy under a model, and their finished runs."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Self

from georoute.experiment.store import Store
from georoute.experiment.workers.tasks import Task
from georoute.scenario.model import Model, Policy, Run
from georoute.scenario.variants import Variant
from georoute.storage.cache import code_digest, digest

_MOVING_RULE = 10  # times the work of a rule that moves only freed units


@dataclass(frozen=True)
class Arm:
    """Arms whose models have one seed and one demand get common random numbers: the same calls."""

    model: Callable[[], Model]  # made on demand, so that many arms fit in memory
    policy: int  # among the model's
    replications: int
    key: str  # of all that its runs depend on
    work: float  # of one run, in calls under the simplest policy
    as_log: bool = False  # whether its runs are dispatch logs, and not tables of calls
    columns: list[str] | None = None  # that are kept; by default all

    @classmethod
    def each_of(cls, variant: Variant) -> list[Self]:
        """One for each of its policies."""
        count, calls = variant.scenario.replications, variant.expected_calls
        return [
            cls(variant.load_model, i, count, digest(variant.key, p.key), work_of(p, calls))
            for i, p in enumerate(variant.policies)
        ]

    @classmethod
    def all_of(cls, model: Model, replications: int, as_log: bool = False) -> list[Self]:
        """One for each policy of a model that is at hand."""
        key = digest(replace(model, policies=()), code_digest(), as_log)

        def load() -> Model:
            return model

        calls = model.arrivals.expected_calls
        return [
            cls(load, i, replications, digest(key, p.key), work_of(p, calls), as_log)
            for i, p in enumerate(model.policies)
        ]

    @property
    def tasks(self) -> list[Task]:
        return [
            Task(f"{self.key}-{i}", self.model, (self.policy, i, self.as_log), self.work)
            for i in range(self.replications)
        ]


def work_of(policy: Policy, calls: float) -> float:
    return calls * (1 if policy.moves_only_freed_units else _MOVING_RULE)


@dataclass(frozen=True)
class Runs:
    """The finished replications of an arm, in order. Each is read when its turn comes."""

    arm: Arm
    store: Store

    def __len__(self) -> int:
        return self.arm.replications

    def __iter__(self) -> Iterator[Run]:
        return self.read(None)

    def read(self, columns: list[str] | None) -> Iterator[Run]:
        return (self.store.load(task.key, columns) for task in self.arm.tasks)
