"""Time each case beside its floor, with peak memory, and print a Markdown table.

    python tests/benchmarks/speed.py [CASE ...] [--cpu] [--data FOLDER]
    python tests/benchmarks/speed.py --scaling [NAME ...] [--nodes N] [--cpu]

A case is chosen by any part of its name, or a pattern: `given`, `*-100k`. Each runs in a process
of its own, on inputs that another has written, so its peak is that of a user's session. It needs
a Unix, and about ten minutes in all.
"""

import argparse
import fnmatch
import sys
import tempfile
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

SIZES = {"4k": 4_000, "100k": 100_000, "1m": 1_000_000}
GIVEN = {"k": 4, "r": 1}


def fits(size, title, most, **keywords):
    n = SIZES[size]
    return f"{title}, n = {n:,}", most, "arrays", (n, keywords)


# For each name: its title, the most that it may be over its floor, and its function in speed_cases.
CASES = {
    **{f"given-{s}": fits(s, "K and r given", 3 if s == "4k" else 1.5, **GIVEN) for s in SIZES},
    **{f"defaults-{s}": fits(s, "defaults", 50 if s == "4k" else 15) for s in SIZES},
    **{
        f"{name}-100k": fits("100k", f"`{name}`, K and r given", 5, estimator=name, **GIVEN)
        for name in ("sbm", "dcbm", "laplacian")
    },
    "debiased-100k": fits("100k", "`sp-debiased`, K and r given", 5, method="sp-debiased", **GIVEN),
    "cai": ("defaults, Cai", 20, "survey", ("cai_insurance",)),
    "twitch": ("defaults, Twitch", 20, "survey", ("twitch_engb",)),
    "edgelist": ("reading 10,000,000 ties", 3, "edge_list", (10_000_000,)),
    "study": ("a study on two workers", 1 / 1.6, "study", (100_000,)),
    "import": ("`import netframe`", 1, "start", ("-c", "import netframe")),
    "help": ("`netframe --help`", 1, "start", ("-m", "netframe", "--help")),
}


def _call(module, function, arguments):
    warnings.simplefilter("ignore")
    return getattr(__import__(module), function)(*arguments)


def apart(module, function, *arguments):
    """Call a function in a new process. This one stays small, since a child inherits its peak."""
    with ProcessPoolExecutor(1, mp_context=get_context("spawn")) as pool:
        return pool.submit(_call, module, function, arguments).result()


def print_row(*cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def print_header(*cells):
    print_row(*cells)
    print("|---|" + "---:|" * (len(cells) - 1))


def chosen(names, patterns):
    found = [n for n in names if any(fnmatch.fnmatch(n, f"*{p}*") for p in patterns or [""])]
    return found or sys.exit(f"No case matches. They are: {', '.join(names)}.")


def targets(patterns, clock, folder, data):
    names = chosen(CASES, patterns)
    print_header("Case", "Time (s)", "Floor (s)", "Ratio", "Target", "Peak (MB)")
    for name in names:
        title, most, function, arguments = CASES[name]
        if function == "survey":
            if data is None:
                print(f"Skipped {name}: it needs --data.", file=sys.stderr)
                continue
            arguments = (data / arguments[0],)
        if function in ("arrays", "edge_list"):
            path = apart("speed_cases", f"write_{function}", folder, arguments[0])
            arguments = (path, *arguments[1:])
        ours, floor, peak = apart("speed_cases", function, clock, *arguments)
        target = f"{most:.3g}" + (" (missed)" if ours > most * floor else "")
        memory = f"{peak / 1e6:,.0f}" if peak else ""
        print_row(title, f"{ours:.3g}", f"{floor:.3g}", f"{ours / floor:.2f}", target, memory)


def scaling(patterns, clock, folder, n):
    names = chosen(apart("speed_scaling", "names"), patterns)
    shapes = [(n, False), (10 * n, False), (10 * n, True)]
    paths = [apart("speed_cases", "write_arrays", folder, *shape) for shape in shapes]
    print_header("Seconds (peak MB so far)", f"n = {n:,}", f"n = {10 * n:,}", "The same with a hub")
    for name in names:
        print_row(name, *apart("speed_scaling", "row", clock, name, paths))


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("cases", nargs="*", help="by default all")
    parser.add_argument("--cpu", action="store_true", help="use CPU time, on a busy machine")
    parser.add_argument("--data", type=Path, help="holds cai_insurance/ and twitch_engb/")
    parser.add_argument("--scaling", action="store_true", help="check growth instead of targets")
    parser.add_argument("--nodes", type=int, default=10_000, help="the usual size, for --scaling")
    options = parser.parse_args()
    clock = time.process_time if options.cpu else time.perf_counter
    with tempfile.TemporaryDirectory() as folder:
        if options.scaling:
            scaling(options.cases, clock, Path(folder), options.nodes)
        else:
            targets(options.cases, clock, Path(folder), options.data)


if __name__ == "__main__":
    main()
