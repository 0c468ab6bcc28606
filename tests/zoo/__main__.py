"""Count how generated models fare when they are rewritten, or asked one thing by two routes.

    python -m tests.zoo FIRST_SEED LAST_SEED [rewritten] [r0] [region] [sweep] [exponent]

Whatever is not right is printed with its seed.
"""

import sys
from collections import Counter, defaultdict

from fracgui._model import algebra
from tests.zoo import same_answers
from tests.zoo.same_answers import generated
from tests.zoo.test_two_routes import exponent_of_nearby_runs, outcome, point_of_sweep


def rewritten(seed):
    model = generated(seed)
    found = same_answers.outcomes(model, same_answers.mixed(model, seed))
    return {f"rewritten: {question}": each for (question, _), each in found.items()}


TRIALS = {
    "rewritten": rewritten,
    "r0": lambda seed: {"routes: r0": same_answers.r0_routes_outcome(generated(seed))},
    "region": lambda seed: {"routes: region": same_answers.region_outcome(generated(seed), seed)},
    "sweep": lambda seed: {"routes: sweep": outcome(point_of_sweep, seed)},
    "exponent": lambda seed: {"routes: exponent": outcome(exponent_of_nearby_runs, seed)},
}


def main(first, last, *names):
    algebra._MOST_STATES = 0  # sympy's formulas would take most of the time
    counts = defaultdict(Counter)
    for seed in range(int(first), int(last)):
        for name in names or TRIALS:
            try:
                outcomes = TRIALS[name](seed)
            except Exception as error:
                outcomes = {f"{name} fails with {type(error).__name__}": "wrong"}
            for question, found in outcomes.items():
                counts[question][found] += 1
                if found != "right":
                    print(seed, question, found, flush=True)
    print("| Question | Right | Warned | Refused | Wrong |")
    for question, count in counts.items():
        cells = (count[each] for each in ("right", "warned", "refused", "wrong"))
        print(f"| {question} | {' | '.join(map(str, cells))} |")


main(*sys.argv[1:])
