"""The options that every example takes."""

import argparse
from pathlib import Path


def parse(description):
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--quick", action="store_true", help="a small run that shows it works")
    parser.add_argument("--out", type=Path, default=Path(), help="the folder for pictures")
    parser.add_argument(
        "--data", type=Path, default=Path("../shared/data"), help="the folder of reference data"
    )
    arguments = parser.parse_args()
    arguments.out.mkdir(parents=True, exist_ok=True)
    return arguments
