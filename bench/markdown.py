"""Markdown tables, with columns padded so that they also read well in a terminal."""


def table(header: list[str], rows: list[list[str]], text_columns: int) -> str:
    """The first columns hold text, and the others figures."""
    widths = [max(3, *map(len, column)) for column in zip(header, *rows)]
    rule = ["-" * width if column < text_columns else "-" * (width - 1) + ":"
            for column, width in enumerate(widths)]

    def line(cells: list[str]) -> str:
        padded = [cell.ljust(width) if column < text_columns else cell.rjust(width)
                  for column, (cell, width) in enumerate(zip(cells, widths))]
        return "| " + " | ".join(padded) + " |"

    return "\n".join(map(line, [header, rule, *rows]))
