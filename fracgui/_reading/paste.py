"""What was understood of a block of text."""

from dataclasses import dataclass, field

from fracgui._errors import quoted

Amount = float | str  # a number, or an expression in the equation language


@dataclass
class Paste:
    """Whatever the text does not say is left empty."""

    notation: str
    lines: list[str] = field(default_factory=list)  # in the equation language
    operator: str = ""
    orders: dict[str, Amount | None] = field(default_factory=dict)  # None if it has no value
    is_commensurate: bool = True  # whether the states share one order
    fractal_dimension: Amount | None = None
    parameters: dict[str, Amount] = field(default_factory=dict)
    initial: dict[str, Amount] = field(default_factory=dict)
    history: dict[str, Amount] = field(default_factory=dict)
    meanings: dict[str, str] = field(default_factory=dict)
    span: tuple[float, float] | None = None  # the first and the last time
    step: float | None = None
    products: dict[str, list[str]] = field(default_factory=dict)  # that were run together
    is_split: bool = False  # whether those were taken apart
    cautions: list[str] = field(default_factory=list)
    left_out: list[str] = field(default_factory=list)

    def leave_out(self, text: str, reason: str = "") -> None:
        entry = quoted(" ".join(text.split()), 80).replace("\\\\", "\\")
        self.left_out.append(f"{entry}: {reason}" if reason else entry)
