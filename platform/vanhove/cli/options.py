"""Options that several commands share, and their parsing."""

import functools
import inspect
from collections.abc import Callable, Mapping
from typing import Annotated, Any

import typer

from vanhove.cli.printing import ask_for_report


def numbers(text: str) -> list[float]:
    try:
        return [int(n) if n.strip().isdecimal() else float(n) for n in text.split(",")]
    except ValueError:
        raise typer.BadParameter(f"{text!r}. Give numbers, separated by commas.") from None


def _nodata(text: str) -> float | str:
    try:
        return text if text.lower() == "none" else float(text)
    except ValueError:
        raise typer.BadParameter(f"{text!r}. Give a number, or none.") from None


def number_or_word(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text.lower()


def _window(text: str) -> list[float] | str:
    try:
        return numbers(text)
    except typer.BadParameter:
        return text


def option(kind: Any, metavar: str, explanation: str, *flags: str) -> Any:
    """The annotation of an option. `kind` is its type, or a function that parses it."""
    if isinstance(kind, type):
        return Annotated[kind | None, typer.Option(*flags, metavar=metavar, help=explanation)]
    return Annotated[Any, typer.Option(*flags, parser=kind, metavar=metavar, help=explanation)]


def output_option(explanation: str) -> Any:
    return option(str, "FILE", explanation, "--output", "-o")


READING = {
    "phase": option(numbers, "V[,V]", "The values of the pixels that are the set."),
    "threshold": option(float, "T", "The set is the pixels with at least this value."),
    "band": option(int, "N", "The band to read, from 1."),
    "nodata": option(_nodata, "V|none", "The value outside the window; by default the file's own."),
    "pixel_size": option(numbers, "S[,S[,S]]", "The sides of a pixel. It rasterises shapes."),
    "unit": option(str, "NAME", "The name of the unit of length."),
    "window": option(_window, "X0,X1,Y0,Y1[,Z0,Z1]|FILE", "The bounds, or a file of polygons."),
    "window_layer": option(str, "NAME", "The layer of the window's file."),
    "layer": option(str, "NAME", "The layer, sheet or variable to read."),
    "shape": option(numbers, "X,Y[,Z]", "The sides of a raw file."),
    "dtype": option(str, "TYPE", "The type of a raw file's values. Default: uint8."),
    "columns": option(str, "A,B,...", "Names for the columns of a table."),
    "crs": option(str, "CRS|none", "The coordinate system, in place of the file's own."),
    "outside": option(str, "error|drop", "For points outside the window. Default: error."),
    "seed": option(int, "S", "The seed of all random numbers; by default a model file's own."),
}
_OF_MASKS = ("phase", "threshold", "band", "nodata", "pixel_size", "shape", "dtype")
READING_POINTS = {name: kind for name, kind in READING.items() if name not in _OF_MASKS}
OVERWRITING = {
    "overwrite": Annotated[
        bool | None, typer.Option("--overwrite", help="Replace outputs that exist.")
    ]
}
_REPORTING = {
    "report": option(str, "FILE.html", "Also write a self-contained report."),
    **OVERWRITING,
}
BLOCK = {
    "block": option(numbers, "N", "The side of the blocks that errors come from, as for --tile.")
}
MAPPING = {
    **BLOCK,
    "output": output_option("Write maps with a pixel a block: .tif or .zarr."),
    **OVERWRITING,
}
BOOTSTRAP = {
    "bootstrap": option(int, "N", "Replicates of the fitted model; 200 is usual. Default: 0."),
}
REPLICATE_SIZE = {
    "replicate_size": option(
        numbers, "S[,S[,S]]", "The replicates' window. Default: the data's, or part of a huge one."
    ),
}

Input = Annotated[str, typer.Argument(metavar="INPUT", help="A file, tile store or model file.")]
Inputs = Annotated[
    list[str],
    typer.Argument(
        metavar="INPUT...", help="A file, store or model file; or images of one mosaic or volume."
    ),
]
Destination = Annotated[str, typer.Option("--output", "-o", metavar="OUT", help="Where to write.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON object.")]


def takes(*groups: Mapping[str, Any]) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Give a command these options, and --report. Each arrives in `**options`, as None if unset."""
    wanted = {name: kind for group in groups for name, kind in group.items()}

    def decorate(command: Callable[..., None]) -> Callable[..., None]:
        @functools.wraps(command)
        def reporting(*, report: str | None, **options: Any) -> None:
            overwrite = options["overwrite"] if "overwrite" in wanted else options.pop("overwrite")
            ask_for_report(report, bool(overwrite))
            command(**options)

        *own, _ = inspect.signature(command).parameters.values()
        shared = [
            inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=kind)
            for name, kind in {**_REPORTING, **wanted}.items()
        ]
        reporting.__signature__ = inspect.Signature([*own, *shared])  # type: ignore[attr-defined]
        reporting.__annotations__ = {p.name: p.annotation for p in (*own, *shared)}
        return reporting

    return decorate


def one_or_all(inputs: list[str]) -> str | list[str]:
    return inputs[0] if len(inputs) == 1 else inputs


def chosen(options: Mapping[str, Any]) -> dict[str, Any]:
    """The options that the user set; the function's own defaults serve for the rest."""
    return {name: value for name, value in options.items() if value is not None}
