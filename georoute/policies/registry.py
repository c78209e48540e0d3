"""Finds a rule by its name in a scenario, and checks its options against its constructor."""

import importlib
import importlib.util
import inspect
import sys
import typing
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from pydantic import create_model

from georoute.errors import InputError, suggest
from georoute.inputs.settings import Settings, validate
from georoute.policies.area import Area

Kind = Literal["dispatch", "redeploy", "pathway"]

BUILT_IN: dict[Kind, dict[str, str]] = {
    "dispatch": {
        "nearest": "nearest:Nearest",
        "auction": "auction:Auction",
        "hungarian": "hungarian:Hungarian",
        "centrality": "parallel_centrality:Centrality",
        "parallel": "parallel_centrality:Parallel",
        "parallel-centrality": "parallel_centrality:ParallelCentrality",
    },
    "redeploy": {
        "home": "home:Home",
        "stay": "stay:Stay",
        "static": "static:Static",
        "balanced": "balanced:Balanced",
        "k-medoids": "k_medoids:KMedoids",
        "euclidean-cvt": "euclidean_cvt:EuclideanCvt",
        "network-cvt": "network_cvt:NetworkCvt",
        "voronoi": "voronoi:Voronoi",
        "dmexclp": "dmexclp:Dmexclp",
        "compliance-table": "compliance_table:ComplianceTable",
        "double-standard": "double_standard:DoubleStandard",
        "multi-period": "multi_period:MultiPeriod",
    },
    "pathway": {"first-come": "first_come:FirstCome", "three-level": "three_level:ThreeLevel"},
}
_METHOD = {"dispatch": "dispatch", "redeploy": "redeploy", "pathway": "hospitals"}
_OWN_MODULES: set[str] = set()


@dataclass(frozen=True)
class Rule:
    """A class with its options. Every run gets a fresh object of it."""

    name: str
    maker: type
    options: dict[str, Any]

    def made(self, area: Area) -> Any:
        rule = self.maker(**self.options)
        if hasattr(rule, "prepare"):
            rule.prepare(area)
        return rule


def find_rule(
    kind: Kind, name: str | type, options: Mapping[str, Any], folder: Path, key: str
) -> Rule:
    """`name` is a built-in rule, a class, or "module:Class" (in `folder`, or installed)."""
    if isinstance(name, type):
        maker, name = name, name.__name__
    elif name in BUILT_IN[kind]:
        module, _, attribute = BUILT_IN[kind][name].partition(":")
        maker = getattr(importlib.import_module(f"georoute.policies.{kind}.{module}"), attribute)
    elif ":" in name:
        maker = _own_class(name, folder, key)
    else:
        raise InputError(
            f"{key}: there is no {kind} rule '{name}'. {suggest(name, BUILT_IN[kind])} "
            'Your own is named "module:Class".'
        )
    if not (isinstance(maker, type) and callable(getattr(maker, _METHOD[kind], None))):
        raise InputError(
            f"{key}: {name} should be a class with a method {_METHOD[kind]}(self, state)."
        )
    return Rule(name, maker, _checked_options(maker, options, f"{key} ({name})"))


def _own_class(name: str, folder: Path, key: str) -> Any:
    """A module beside the scenario is read afresh, and travels to workers by value."""
    import cloudpickle

    module_name, _, attribute = name.rpartition(":")
    stem = module_name.removesuffix(".py").replace(".", "/")
    file = next((f for root in (folder, Path.cwd()) if (f := root / f"{stem}.py").is_file()), None)
    try:
        if file is None or (module_name in sys.modules and module_name not in _OWN_MODULES):
            module = importlib.import_module(module_name)
        else:
            spec = importlib.util.spec_from_file_location(module_name, file)
            assert spec is not None
            module = sys.modules[module_name] = importlib.util.module_from_spec(spec)
            _OWN_MODULES.add(module_name)
            exec(compile(file.read_bytes(), file, "exec"), vars(module))
            cloudpickle.register_pickle_by_value(module)
    except Exception as error:
        if isinstance(error, ModuleNotFoundError) and error.name == module_name.partition(".")[0]:
            raise InputError(
                f"{key}: there is no {stem}.py in {folder}, nor a module so named."
            ) from None
        raise InputError(f"{key}: {module_name} fails to load: {error!r}") from error
    if not hasattr(module, attribute):
        classes = [name for name, value in vars(module).items() if isinstance(value, type)]
        raise InputError(
            f"{key}: {module_name} has no '{attribute}'. {suggest(attribute, classes)}"
        )
    return getattr(module, attribute)


def _checked_options(maker: type, options: Mapping[str, Any], source: str) -> dict[str, Any]:
    parameters = inspect.signature(maker).parameters.values()
    if any(p.kind in (p.VAR_KEYWORD, p.VAR_POSITIONAL) for p in parameters):
        return dict(options)
    if options and not parameters:
        raise InputError(f"{source} takes no options. Remove {', '.join(options)}.")
    built_in = maker.__module__.startswith("georoute.")
    hints = (
        typing.get_type_hints(vars(maker).get("__init__", maker), include_extras=True)
        if built_in
        else {}
    )
    fields: dict[str, Any] = {
        p.name: (hints.get(p.name, Any), ... if p.default is p.empty else p.default)
        for p in parameters
    }
    validate(create_model("Options", __base__=Settings, **fields), options, source)
    return dict(options)
