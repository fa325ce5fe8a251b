"""The directions of the rock fractures of the outcrop KB11, and where they change."""

from _arguments import parse

import vanhove as vh

arguments = parse(__doc__)
shapes = arguments.data / "shapes"

result = vh.entropy(shapes / "KB11_traces.geojson", window=shapes / "KB11_area.geojson", local=8)
print(result, *result.warnings, sep="\n")
result.plot().savefig(arguments.out / "entropy_fractures.png", dpi=80)
