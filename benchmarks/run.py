"""Print every benchmark's ratio beside its peer and target: ``python -m benchmarks.run [TOPIC...]``.

A topic is a module of this folder with ``rows()``. The status is 1 if a target is missed or a topic fails.
"""

import argparse
import os
import platform
import traceback
from collections.abc import Iterator, Sequence
from importlib import import_module
from pathlib import Path

from benchmarks.harness import MissingPeerError, Row, report


def topics() -> list[str]:
    files = sorted(Path(__file__).parent.glob("*.py"))
    return [file.stem for file in files if "\ndef rows(" in file.read_text("utf-8")]


def main(arguments: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(
        prog="python -m benchmarks.run", description="Speed and memory beside peers."
    )
    parser.add_argument("topic", nargs="*", help=f"any of {', '.join(topics())}; by default, all")
    chosen = parser.parse_args(arguments).topic or topics()
    for unknown in sorted(set(chosen) - set(topics())):
        parser.error(f"there is no topic {unknown!r}. Choose from {', '.join(topics())}.")
    # The peers use one core, and idle BLAS threads would add to our CPU time.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    print(f"Python {platform.python_version()} on {platform.machine()}, {os.cpu_count()} cores")
    rows: list[Row] = []
    cut_short: list[str] = []
    failed: list[str] = []

    def measured(topic: str) -> Iterator[Row]:
        try:
            yield from import_module(f"benchmarks.{topic}").rows()
        except MissingPeerError as error:
            print(f"A peer is MISSING, so the rest of {topic} was not measured. {error}")
            cut_short.append(topic)
        except Exception:
            traceback.print_exc()
            failed.append(topic)

    for topic in chosen:
        print(f"\n{topic}\n{'-' * len(topic)}", flush=True)
        rows += report(measured(topic))
    met, missed = (
        sum(row.met is not None and bool(row.met) == outcome for row in rows) for outcome in (True, False)
    )
    print(f"\n{met} targets met, {missed} missed, {len(rows) - met - missed} rows not judged.")
    if absent := sorted({row.peer_name for row in rows if row.peer is None and row.peer_name}):
        print(f"Missing peers: {', '.join(absent)}.")
    if cut_short:
        print(f"Cut short by a missing peer: {', '.join(cut_short)}.")
    if failed:
        print(f"Failed: {', '.join(failed)}.")
    return int(bool(missed or failed))


if __name__ == "__main__":
    raise SystemExit(main())
