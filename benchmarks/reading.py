"""Reading a long call log, beside pandas reading the same file as plain text."""

from collections.abc import Iterator

from common import DATA, WORK, apart, main, span, table

# isort: split
import pandas as pd

_TIMED = """
import json, time, pandas as pd, georoute as gr
read = {}
start = time.perf_counter()
rows = len(read("log.csv"))
print(json.dumps({{"s": time.perf_counter() - start, "rows": rows}}))
"""


def write_log(rows: int) -> None:
    """San Francisco's week, with all sixteen columns, repeated under later dates and numbers."""
    week = pd.read_csv(DATA / "san-francisco/calls.csv", dtype=str)
    header, body = week.to_csv(index=False).split("\n", 1)
    lines = body.splitlines(keepends=True)
    with (WORK / "log.csv").open("w") as out:
        out.write(header + "\n")
        for copy, first in enumerate(range(0, rows, len(lines))):
            text = "".join(f"{copy}-{line}" for line in lines[: rows - first])
            out.write(
                text.replace("/2020", f"/{2000 + copy // 12}").replace(
                    ",04/", f",{copy % 12 + 1:02}/"
                )
            )


def logs() -> None:
    def rows() -> Iterator[list[str]]:
        for count in (250_000, 1_000_000):
            write_log(count)
            ours, theirs = (
                apart(_TIMED.format(reader)) for reader in ("gr.read_calls", "pd.read_csv")
            )
            size = (WORK / "log.csv").stat().st_size / 1e6
            peer = f"{span(theirs['s'])}, {theirs['gb']:.2f} GB"
            yield [
                f"{count:,}",
                f"{size:.0f} MB",
                f"{ours['rows']:,}",
                f"{span(ours['s'])}, {ours['gb']:.2f} GB",
                peer,
            ]

    table(
        "A call log with six columns of times",
        ["Rows", "Size", "Calls", "read_calls", "pandas.read_csv, nothing parsed"],
        rows(),
    )


if __name__ == "__main__":
    main(logs)
