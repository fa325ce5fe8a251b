"""What the reruns of Lavancier and Rochet (2017) share: their options and their tables."""

import argparse
import sys

import numpy as np
from _arguments import parse


def experiment(description):
    """The usual options, and how many patterns to simulate."""
    parser = argparse.ArgumentParser(add_help=False)
    parser.add_argument("--replicates", type=int, default=1000)
    parser.add_argument("--averaged", type=int)
    counts, sys.argv[1:] = parser.parse_known_args()
    arguments = parse(
        f"{description} --replicates N sets the patterns a model (1000), and --averaged N on how "
        "many of them the costly average is computed (all)."
    )
    arguments.replicates = 2 if arguments.quick else counts.replicates
    arguments.averaged = min(counts.averaged or arguments.replicates, arguments.replicates)
    arguments.bootstrap = 3 if arguments.quick else 100
    return arguments


def print_header(*columns):
    print("| |", " | ".join(columns), "|")
    print("|---" * (len(columns) + 1) + "|")


def print_row(label, squared_errors, printed):
    """Each mean with its standard error, and after a slash the paper's figure."""
    cells = []
    for own, theirs in zip(squared_errors, printed, strict=True):
        se = np.std(own, ddof=1) / np.sqrt(len(own))
        cells.append(f"{_short(np.mean(own), 3)} ({_short(se, 2)}) / {theirs}")
    print(f"| {label} |", " | ".join(cells), "|", flush=True)


def _short(value, digits):
    return f"{float(f'{value:.{digits}g}'):g}"
