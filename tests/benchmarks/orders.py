"""How often "Does the order help?" says Yes, on synthetic outbreaks. It takes 20 minutes."""

from collections import Counter

from tests.order_trials import fractional_trials, ordinary_trials


def row(what, trials, target, is_met):
    answers = Counter(trial.answer().partition(".")[0] for trial in trials)
    share = answers["Yes"] / answers.total()
    target += "" if is_met(share) else " MISSED"
    detail = "; ".join(f"{answer} {count}" for answer, count in answers.most_common())
    print(f"| {what} | {share:.1%} | {target} | {detail} |", flush=True)


def run():
    row("Yes, at order 1", ordinary_trials(range(128)), "at most 5%", lambda share: share <= 0.05)
    row("Yes, at order 0.8", fractional_trials(range(40)), "at least 80%", lambda s: s >= 0.8)
