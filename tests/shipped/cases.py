"""Small projects that take every way into a library. None is chaotic, and all data is synthetic."""

from tests.support import axis, series, unknown


def project(equations, parameters, initial, analyses, operator="derivative", **keys):
    """`analyses` holds the type and the settings of each, by name."""
    return {
        "format": "fracgui",
        "version": 1,
        "model": {"operator": operator, "equations": equations},
        "parameters": parameters,
        "initial": initial,
        "orders": 0.9,
        "solver": {"step": 0.25, "end": 40},
        "analyses": [
            {"name": name, "type": kind, "figure": {"dpi": 60}, **settings}
            for name, (kind, settings) in analyses.items()
        ],
    } | keys


def epidemic(analyses, **keys):
    return project(
        ["S' = mu - beta*S*I - mu*S", "I' = beta*S*I - (gamma + mu)*I", "R' = gamma*I - mu*R"],
        {"mu": 0.05, "beta": 0.6, "gamma": 0.2},
        {"S": 0.9, "I": 0.1, "R": 0},
        analyses,
        **keys,
    )


def logistic(analyses):
    return project(
        ["x' = r*x*(1 - x)"], {"r": 1.5}, {"x": 0.2}, analyses, "difference", solver={"steps": 400}
    )


def delayed(analyses, **keys):
    return project(["x' = x*(1 - x(t - tau))"], {"tau": 1}, {"x": 0.5}, analyses, **keys)


def fitted(analyses):
    counts = [93, 74, 71, 52, 49, 44, 31, 33, 22, 24, 17, 18, 11, 14, 9, 10]
    return project(
        ["x' = -k*x"],
        {"k": 0.3},
        {"x": 100},
        analyses,
        solver={"step": 0.1, "end": 16},
        data=[series("synthetic", list(range(1, 17)), counts)],
        start_date="2020-03-01",
    )


def fit(kind="fit", **settings):
    unknowns = [unknown("k", 0.01, 1), unknown("initial.x", 50, 200)]
    targets = [{"series": "synthetic", "to": "x"}]
    return kind, {"targets": targets, "unknowns": unknowns, "starts": 2} | settings


def sensitivity(method):
    inputs = [unknown("beta", 0.4, 0.8), unknown("gamma", 0.1, 0.3)]
    settings = {"inputs": inputs, "variable": "I", "samples": 128, "show": ["bars", "time", "band"]}
    return "sensitivity", {"method": method} | settings


BETA, GAMMA, RATE = axis("beta", 0.1, 0.8, 6), axis("gamma", 0.1, 0.4, 5), axis("r", 1, 2.1, 8)
MEASURES = (
    "lyapunov spectrum k01 c0 apen regime mean min max final peak_time permutation_entropy "
    "spectral_entropy basin"
).split()
RUN = {"run": ("trajectory", {})}

ANALYSED = {
    "runs": epidemic(
        {
            "series": ("trajectory", {"compare": {"vary": "order", "values": [0.8, 1]}}),
            "plane": ("portrait", {"equilibria": True}),
            "solid": ("attractor", {}),
            "flows": ("flow-diagram", {}),
            "operators": ("operator-comparison", {}),
            "accuracy": ("accuracy", {}),
            "solvability": ("solvability", {}),
        }
    ),
    "stability": epidemic(
        {
            "equilibria": ("equilibria", {}),
            "r0": ("reproduction-number", {}),
            "branches": ("branches", {"axis": BETA, "variable": "I"}),
            "region": ("stability-region", {"axes": [BETA, GAMMA], "threshold": True}),
            "solid": ("stability-region", {"axes": [BETA, GAMMA, axis("order", 0.5, 1, 3)]}),
            "contours": ("sweep", {"axes": [BETA, GAMMA], "measures": ["R0"]}),
            "surface": ("sweep", {"axes": [BETA, GAMMA], "measures": ["R0"], "surface": True}),
        }
    ),
    "unequal orders": epidemic(
        {"equilibria": ("equilibria", {})}, orders={"S": 0.9, "I": 0.8137, "R": 0.95}
    ),
    "delays": delayed(RUN | {"equilibria": ("equilibria", {})}),
    "measures": logistic(
        {
            "diagram": ("bifurcation", {"axis": RATE, "keep": 4, "equilibria": True}),
            "measures": ("sweep", {"axes": [RATE], "measures": MEASURES}),
            "hysteresis": ("sweep", {"axes": [RATE], "measures": ["final"], "carry": True}),
            "equilibria": ("equilibria", {}),
        }
    ),
    "sobol": epidemic({"sobol": sensitivity("sobol")}),
    "prcc": epidemic({"prcc": sensitivity("prcc")}),
    "control": project(
        ["x' = -x + u"],
        {"u": 0},
        {"x": 1},
        {"control": ("optimal-control", {"controls": [unknown("u", -2, 2)], "cost": "x^2 + u^2"})},
        solver={"step": 0.02, "end": 1},
    ),
    "intervals": fitted(
        {name: fit(intervals=name, resamples=40) for name in ("quick", "profile", "bootstrap")}
    ),
    "losses": fitted(
        {name: fit(loss=name) for name in ("squares", "log", "poisson", "negative-binomial")}
        | {"counts redrawn": fit(loss="negative-binomial", intervals="bootstrap", resamples=40)}
        | {"orders": fit("order-comparison", holdout=3)}
    ),
}

SOLVED = {
    **{
        method: epidemic(RUN, solver={"method": method, "step": 0.25, "end": 40})
        for method in ("pece", "adaptive", "euler", "trapezoid", "hybrid")
    },
    "local term": epidemic(RUN, operator="atangana-baleanu"),
    "varying order": epidemic(RUN, orders="0.9 - 0.001*t"),
    "map": logistic(RUN),
}
