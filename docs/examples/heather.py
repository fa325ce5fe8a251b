"""Is Diggle's heather a Boolean model? A fit, and its global envelope test."""

import _arguments

import vanhove as vh

arguments = _arguments.parse(__doc__)
path = arguments.data / "masks" / "heather_medium.png"
fit = vh.fit.boolean(path, pixel_size=10 / 256, unit="m", bootstrap=19 if arguments.quick else 199)
print(fit["intensity"], fit.details["envelope"], *fit.warnings, sep="\n")
figure = fit.plot("contact_distribution_envelope", "linear_contact_excess_envelope")
figure.savefig(arguments.out / "heather-envelope.png")
