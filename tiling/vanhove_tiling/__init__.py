"""Windows, tile and block grids, halos and the Zarr tile store. Internal to vanhove.

Boxes, shapes and spacings are in array order here: (y, x) or (z, y, x). Only options and output
use x, y, z order.
"""
