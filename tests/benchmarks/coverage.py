"""How often a fit's 95% intervals and bands hold the truth, on synthetic outbreaks.

It takes about a quarter of an hour. Every row has seeds of its own.
"""

from tests.outbreaks import LOSSES, OUTBREAKS, coverage

USUAL_NOISES = ("Poisson", "log-normal", "negative binomial", "additive")
SIR, *OTHERS = OUTBREAKS
RESAMPLES = 80


def cells():
    """The first outbreak meets every noise with every loss. In the others, losses take turns."""
    for noise in USUAL_NOISES:
        for loss in LOSSES:
            yield SIR, noise, loss, "quick"
    for row, outbreak in enumerate(OTHERS):
        for column, noise in enumerate(USUAL_NOISES):
            yield outbreak, noise, LOSSES[(row + column) % len(LOSSES)], "quick"
    for method in ("profile", "bootstrap"):
        yield SIR, "log-normal", "squares", method
        yield "30 days", "negative binomial", "negative-binomial", method
        yield "300 people, many zeros", "Poisson", "log", method
    yield SIR, "log-normal about the mean", "log", "quick"
    yield "300 people, many zeros", "log-normal about the mean", "poisson", "quick"
    yield SIR, "correlated", "squares", "quick"
    yield SIR, "7-day mean", "squares", "quick"


def row(number, outbreak, noise, loss, method):
    repeats = 200 if outbreak == SIR and method == "quick" else 100
    seeds = range(1000 * number, 1000 * number + repeats)
    settings = {"loss": loss, "intervals": method, "resamples": RESAMPLES}
    found = coverage(OUTBREAKS[outbreak], noise, seeds, **settings)
    measured = ", ".join(f"{share:.1%}" for share in found.unknowns)
    met = all(0.88 <= share <= 0.99 for share in found.unknowns)
    target = "88–99%" if met else "88–99% MISSED"
    new_data = f"new data {found.new_data:.1%}; " if found.new_data else ""
    detail = f"curve {found.curve:.1%}; {new_data}warned {found.warned:.1%}; {repeats} repeats"
    return f"| {outbreak}; {noise} noise; {loss}; {method} | {measured} | {target} | {detail} |"


def run():
    for number, cell in enumerate(cells()):
        print(row(number, *cell), flush=True)
