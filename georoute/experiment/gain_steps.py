"""The policies that lead from a baseline to a better one, a rule at a time.

The order is fixed: posts, dispatch, the pathway, and last the moving of units. So moving is
credited only with what the best fixed posts cannot give.
"""

import inspect
from dataclasses import replace
from pathlib import Path

from georoute.experiment.analysis.gain import Part
from georoute.experiment.analysis.gain_parts import Step
from georoute.policies.registry import Rule, find_rule
from georoute.scenario.model import Policy

_FIXED = ("home", "static")  # rules under which each crew keeps one post
_AT_SITES = ("voronoi",)  # rules without the option `posts` that never wait in the street


def steps_between(
    base: Policy, best: Policy, known: tuple[Policy, ...]
) -> tuple[list[Step], list[Policy]]:
    """The steps, and the policies from `base` to `best`. One that acts like a `known` one is it."""
    posts = _fixed_posts(base.redeploy, best.redeploy)
    wanted: list[tuple[Part, str, Rule | None]] = [
        ("fixed posts", "redeploy", posts),
        ("dispatch", "dispatch", best.dispatch),
        ("pathway", "pathway", best.pathway),
        ("moving units", "redeploy", best.redeploy),
    ]
    steps, policies = [], [base]
    for part, kind, rule in wanted:
        before: Rule | None = getattr(policies[-1], kind)
        if before is None or rule is None or _act_alike(before, rule):
            continue
        policy = replace(policies[-1], **{kind: rule})  # type: ignore[arg-type]
        policy = replace(policy, name=" + ".join(each.name for each in policy.rules))
        same = (p for p in (best, *known) if all(map(_act_alike, p.rules, policy.rules)))
        anywhere = part == "fixed posts" and _options(rule).get("posts") == "anywhere"
        steps.append(Step(part, before.name, rule.name, anywhere))
        policies.append(next(same, policy))
    return steps, policies


def _fixed_posts(base: Rule, best: Rule) -> Rule:
    """The best that fixed posts can do, among the places at which `best` lets units wait."""
    if _act_alike(base, best) or (best.is_built_in and best.name in _FIXED):
        return best
    posts = "stations" if best.is_built_in and best.name in _AT_SITES else "anywhere"
    if best.is_built_in:
        posts = str(_options(best).get("posts", posts))
    if base.is_built_in and base.name == "static" and _options(base)["posts"] == posts:
        return base
    return find_rule("redeploy", "static", {"posts": posts}, Path(), "static")


def _act_alike(one: Rule, other: Rule) -> bool:
    """Writing out a built-in rule's default does not make it another."""
    if one.is_built_in and one.maker is other.maker:
        return _options(one) == _options(other)
    return one.identity.key == other.identity.key


def _options(rule: Rule) -> dict[str, object]:
    parameters = inspect.signature(rule.maker).parameters
    return {name: parameter.default for name, parameter in parameters.items()} | rule.options
