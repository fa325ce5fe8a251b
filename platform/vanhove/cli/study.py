"""`vanhove study` and `vanhove bootstrap`."""

import tomllib
from typing import Annotated, Any

import typer

import vanhove as vh
from vanhove.cli.app import app
from vanhove.cli.options import (
    BLOCK,
    BOOTSTRAP,
    OVERWRITING,
    READING,
    REPLICATE_SIZE,
    AsJson,
    Inputs,
    chosen,
    numbers,
    one_or_all,
    option,
    output_option,
    takes,
)
from vanhove.cli.printing import print_result
from vanhove.cli.running import RUNNING


def _sizes(text: str) -> list[list[float]]:
    return [numbers(size.lower().replace("x", ",")) for size in text.split(",")]


def _pairs(items: list[str] | None) -> dict[str, Any] | None:
    """Each KEY=VALUE, with the value read as in TOML, or as numbers, or else as text."""
    pairs: dict[str, Any] = {}
    for item in items or []:
        key, equals, text = item.partition("=")
        if not equals:
            raise typer.BadParameter(f"{item!r}. Give KEY=VALUE.")
        key = key.strip().replace("-", "_")
        pairs[key] = text
        for written in (f"[{text}]", text):
            try:
                pairs[key] = tomllib.loads(f"value = {written}")["value"]
            except tomllib.TOMLDecodeError:
                continue
    return pairs or None


def _repeated(explanation: str, *flags: str) -> Any:
    return Annotated[list[str] | None, typer.Option(*flags, metavar="KEY=VALUE", help=explanation)]


_ANALYSING = {
    "stats": option(str, "A,B", "What to measure. Default: the scalar estimates."),
    "fit": option(str, "NAME", "In place of --stats: a fit such as boolean; density; or entropy."),
    "rmax": option(float, "R", "The longest distance of curves, in the data's units."),
    "at": option(numbers, "A,B,...", "The arguments at which to report curves."),
    **BLOCK,
    "settings": _repeated("Another option of the measurement or fit.", "--settings", "--set"),
}
_STUDYING = {
    "sizes": option(_sizes, "S,S,...", "The windows' sides, each as 512 or 512x256."),
    "replicates": option(int, "N", "Realisations of a model. Default: 100."),
    "truth": _repeated("An exact value that the model does not state."),
    "precision": option(float, "P", "For data: the relative half-width wanted. Default: 0.05."),
    "output": output_option("Write the table: .parquet or .csv."),
    "picture": option(str, "FILE", "Write the plot: .png, .svg or .pdf."),
}
_RESAMPLING = {
    "model": option(str, "MODEL.toml", "Simulate and test this model. Default: resample blocks."),
    "replicates": option(int, "N", "How many. Default: 200."),
}


@app.command()
@takes(_ANALYSING, BOOTSTRAP, _STUDYING, OVERWRITING, READING, RUNNING)
def study(data: Inputs, as_json: AsJson = False, **options: Any) -> None:
    """Show how errors fall as the window grows, for a model file or for data."""
    options |= {name: _pairs(options[name]) for name in ("settings", "truth")}
    print_result(vh.study(one_or_all(data), **chosen(options)), as_json)


@app.command()
@takes(_ANALYSING, _RESAMPLING, REPLICATE_SIZE, READING, RUNNING)
def bootstrap(data: Inputs, as_json: AsJson = False, **options: Any) -> None:
    """Find the errors of any statistic or fit from replicates, and test a model."""
    options["settings"] = _pairs(options["settings"])
    print_result(vh.bootstrap(one_or_all(data), **chosen(options)), as_json)
