"""The public functions. Each command of the command line is a thin layer over one of them."""
