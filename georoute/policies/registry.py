"""Finds a rule by its name in a scenario, and checks its options against its constructor."""

import importlib
import inspect
import os
import typing
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any, Literal

from pydantic import create_model

from georoute.engine.area import Area
from georoute.engine.by_part import DispatchByPart, RedeployByPart
from georoute.errors import InputError, suggest
from georoute.files import file_digest
from georoute.inputs.settings import Settings, validate
from georoute.policies.own_modules import own_class, provide
from georoute.storage.identity import Identity, identify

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
        "k-medoids": "k_medoids:AtMedoids",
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


@dataclass(frozen=True)
class Rule:
    """A class with its options. Every run gets a fresh object of it."""

    kind: Kind
    name: str
    maker: type
    options: dict[str, object]
    identity: Identity
    files: tuple[Path, ...]  # that its options name

    @property
    def is_built_in(self) -> bool:
        return self.maker.__module__.startswith("georoute.")

    def made(self, area: Area) -> Any:
        if len(area.parts) > 1 and self.kind != "pathway":  # whose labs are all in one part
            return (DispatchByPart if self.kind == "dispatch" else RedeployByPart)(area, self.made)
        provide(self.identity.late_imports)
        rule = self.maker(**self.options)
        if hasattr(rule, "prepare"):
            rule.prepare(area)
        return rule


def find_rule(
    kind: Kind, name: str | type, options: Mapping[str, object], folder: Path, key: str
) -> Rule:
    """`name` is a built-in rule, a class, or "module:Class" (in `folder`, or installed)."""
    if isinstance(name, type):
        return _rule(kind, name.__name__, name, options, folder, key)
    if name in BUILT_IN[kind]:
        module, _, attribute = BUILT_IN[kind][name].partition(":")
        maker = getattr(importlib.import_module(f"georoute.policies.{kind}.{module}"), attribute)
        return _rule(kind, name, maker, options, folder, key)
    if ":" not in name:
        raise InputError(
            f"{key}: there is no {kind} rule '{name}'. {suggest(name, BUILT_IN[kind])} "
            'Your own is named "module:Class".'
        )
    with own_class(name, folder, key) as maker:
        return _rule(kind, name, maker, options, folder, key)


def _rule(
    kind: Kind, name: str, maker: object, options: Mapping[str, object], folder: Path, key: str
) -> Rule:
    if not (isinstance(maker, type) and callable(getattr(maker, _METHOD[kind], None))):
        raise InputError(
            f"{key}: {name} should be a class with a method {_METHOD[kind]}(self, state)."
        )
    checked = _checked_options(maker, options, f"{key} ({name})")
    files = dict(_named_files(checked.values(), folder))
    identity = identify((maker, sorted(checked.items()), list(files.values())))
    if maker.__module__.startswith("georoute.") and hasattr(maker, "with_files_read"):
        checked = maker.with_files_read(checked, folder)
    return Rule(kind, name, maker, checked, identity, tuple(files))


def _named_files(values: Iterable[object], folder: Path) -> Iterator[tuple[Path, str]]:
    """The files that options name, from here or from the scenario's folder, with their hashes."""
    for value in values:
        if isinstance(value, list | dict):
            yield from _named_files(value.values() if isinstance(value, dict) else value, folder)
        elif isinstance(value, str | os.PathLike):
            for root in (Path.cwd(), folder):
                with suppress(OSError, ValueError, RuntimeError):  # most text is no file's name
                    if (file := root / Path(value).expanduser()).is_file():
                        yield file.resolve(), file_digest(file)


def _checked_options(maker: type, options: Mapping[str, object], source: str) -> dict[str, object]:
    parameters = inspect.signature(maker).parameters.values()
    if any(p.kind in (p.VAR_KEYWORD, p.VAR_POSITIONAL) for p in parameters):
        return dict(options)
    if options and not parameters:
        raise InputError(f"{source} takes no options. Remove {', '.join(options)}.")
    validate(_options_model(maker), options, source)
    return dict(options)


@lru_cache(maxsize=32)
def _options_model(maker: type) -> type[Settings]:
    built_in = maker.__module__.startswith("georoute.")
    hints = (
        typing.get_type_hints(vars(maker).get("__init__", maker), include_extras=True)
        if built_in
        else {}
    )
    fields: dict[str, Any] = {
        p.name: (hints.get(p.name, Any), ... if p.default is p.empty else p.default)
        for p in inspect.signature(maker).parameters.values()
    }
    return create_model("Options", __base__=Settings, **fields)
