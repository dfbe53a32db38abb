"""The pictures of tools/ebb-plot."""


class PlotError(Exception):
    """Something that the user can put right."""
