"""The options of every command that has a bootstrap. Its seed is `--seed`, in `READING`."""

from vanhove.cli.options import numbers, option

BOOTSTRAP = {
    "bootstrap": option(int, "N", "Replicates of the fitted model; 200 is usual. Default: 0."),
}
REPLICATE_SIZE = {
    "replicate_size": option(
        numbers, "S[,S[,S]]", "The replicates' window. Default: the data's, or part of a huge one."
    ),
}
