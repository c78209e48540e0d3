"""How long a user waits for commands on two cores, on a fresh install and later.

Times are also given in runs of `python -c "import numba"`, which cancels out the machine.
"""

import compileall
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Iterator

from common import MAPS, ROOT, WORK, apart, command, main, seconds, span, table

BUILD = ["build", str(MAPS["Porto Alegre"]), "--out", "first.city"]
ROUTE = ["route", "first.city", "--from=-51.2,-30.05", "--to=-51.18,-30.03"]
# The demo of the first release.
STUDY = """
city = "example"
days = 14
replications = 8
demand = { calls_per_day = 160 }
fleet = { ambulances = 12 }
policy = [
    { name = "nearest + home", dispatch = "nearest", redeploy = "home" },
    { name = "auction + k-medoids", dispatch = "auction", redeploy = "k-medoids" },
    { name = "auction + balanced", dispatch = "auction", redeploy = "balanced" },
]
"""
HEADINGS = ["Work", "Wall time", "Imports of Numba", "Peak memory of all processes"]


class Install:
    """One that has cached nothing yet. It has Python's own bytecode, as after pip."""

    def __init__(self) -> None:
        compileall.compile_dir(ROOT / "georoute", quiet=1)
        names = "NUMBA_CACHE_DIR", "GEOROUTE_CACHE"
        self._folders = {name: tempfile.mkdtemp(dir=WORK) for name in names}

    def row(self, what: str, *commands: list[str], rounds: int = 1) -> list[str]:
        """Of several rounds, the fastest. The import is timed before and after each."""
        imports, results = [numba_import_s()], []
        for _ in range(rounds):
            runs = [apart(command(each), threads=2, **self._folders) for each in commands]
            results.append((sum(run["total_s"] for run in runs), max(run["gb"] for run in runs)))
            imports += [numba_import_s(), numba_import_s()]
        (total_s, gb), unit = min(results), statistics.median(imports)
        return [what, span(total_s), f"{total_s / unit:.1f} of {span(unit)}", f"{gb:.2f} GB"]


def numba_import_s() -> float:
    return seconds(lambda: subprocess.run([sys.executable, "-c", "import numba"], check=True))


def first_route() -> None:
    def rows() -> Iterator[list[str]]:
        install = Install()
        yield install.row("Fresh install: `build`, then `route`", BUILD, ROUTE)
        yield install.row("`route` again", ROUTE, rounds=5)
        yield install.row("`--help`", ["--help"], rounds=3)

    table("The first route in Porto Alegre", HEADINGS, rows())


def study() -> None:
    def rows() -> Iterator[list[str]]:
        (WORK / "study.toml").write_text(STUDY)
        install, run = Install(), ["run", "study.toml", "--out"]
        yield install.row("Fresh install", [*run, "first"])
        yield install.row("Later", [*run, "later"])
        yield install.row("Later, the gain not split", [*run, "plain", "--set", "split_gain=false"])

    table("A study of 24 runs of 14 days, with its report", HEADINGS, rows())


def demo() -> None:
    install = Install()
    rows = (install.row(what, ["demo"]) for what in ("Fresh install", "Later"))
    table("`georoute demo`", HEADINGS, rows)


if __name__ == "__main__":
    main(first_route, study, demo)
