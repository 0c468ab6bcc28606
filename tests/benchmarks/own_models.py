"""Ordinary models, such as a user types: nothing is marked, and the solver is adaptive."""

from tests.support import axis, flow

SOLVER = {"method": "adaptive", "step": 0.1, "end": 200}
VIEWS = [
    {"name": "run", "type": "trajectory"},
    {"name": "portrait", "type": "portrait"},
    {"name": "r0", "type": "reproduction-number"},
    {"name": "equilibria", "type": "equilibria"},
    {"name": "branches", "type": "branches", "axis": axis("beta", 0.01, 0.6, 201)},
]
RATES = {"Lambda": 20, "beta": 0.5, "mu": 0.02, "sigma": 0.2, "gamma": 0.1}


def vaccinated_seir():
    lines = [
        "S' = Lambda - beta*S*I/N - (nu + mu)*S + omega*V",
        "V' = nu*S - (1 - epsilon)*beta*V*I/N - (omega + mu)*V",
        "E' = beta*(S + (1 - epsilon)*V)*I/N - (sigma + mu)*E",
        "I' = sigma*E - (gamma + mu)*I",
        "R' = gamma*I - mu*R",
        "N = S + V + E + I + R",
    ]
    values = RATES | {"nu": 0.02, "omega": 0.02, "epsilon": 0.5}
    start = {"S": 990, "V": 0, "E": 0, "I": 10, "R": 0}
    return flow(lines, start, 0.9, values, {"analyses": VIEWS}, **SOLVER)


def age_groups(count):
    """SEIR in each group. Those near in age meet most."""
    lines, start = [], {}
    groups = range(1, count + 1)
    for i in groups:
        weights = [1 / (1 + abs(i - j)) for j in groups]
        met = " + ".join(f"{w / sum(weights):.4f}*I{j}/N{j}" for j, w in enumerate(weights, 1))
        lines += [
            f"N{i} = S{i} + E{i} + I{i} + R{i}",
            f"force{i} = beta*({met})",
            f"S{i}' = Lambda - force{i}*S{i} - mu*S{i}",
            f"E{i}' = force{i}*S{i} - (sigma + mu)*E{i}",
            f"I{i}' = sigma*E{i} - (gamma + mu)*I{i}",
            f"R{i}' = gamma*I{i} - mu*R{i}",
        ]
        start |= {f"S{i}": 990, f"E{i}": 0, f"I{i}": 10, f"R{i}": 0}
    return flow(lines, start, 0.9, RATES, {"analyses": VIEWS}, **SOLVER)


MODELS = {
    "5 states": vaccinated_seir,
    "12 states": lambda: age_groups(3),
    "96 states": lambda: age_groups(24),
}
