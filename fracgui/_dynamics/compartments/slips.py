"""Likely slips of the hand in equations that parse: a misspelt name, or a flow that is broken."""

from collections import Counter
from collections.abc import Iterator
from functools import lru_cache

from fracgui._dynamics.compartments.flows import Flow
from fracgui._dynamics.compartments.inference import Transmission, transmission_of
from fracgui._dynamics.compartments.products import sum_text
from fracgui._errors import InputError
from fracgui._model.lexer import scan
from fracgui._model.model import Model, parse_model
from fracgui._model.symbols import GREEK, symbol
from fracgui._model.tree import names_in

_MOST_SLIPS = 4
_MOST_FLOWS = 300  # beyond which flows are not compared in pairs
_MOST_RETRIES = 6


def slips_in(model: Model) -> tuple[str, ...]:
    """Sentences for the user. They change nothing, since each may be meant."""
    return _slips(model.lines)


@lru_cache(maxsize=64)
def _slips(lines: tuple[str, ...]) -> tuple[str, ...]:
    model = parse_model(lines)
    transmission = transmission_of(model)
    meant = dict(_misspelt(model))
    broken = []
    if len(transmission.flows) <= _MOST_FLOWS:
        meant |= _miscased(model, transmission)
        broken = [*_changed_terms(transmission), *_same_signs(transmission)]
    typos = [
        f"{name} is read as a parameter of its own. Did you mean {other}?"
        for name, other in meant.items()
    ]
    return tuple(dict.fromkeys(typos or broken))[:_MOST_SLIPS]


def _misspelt(model: Model) -> Iterator[tuple[str, str]]:
    """A word that is one keystroke from a Greek letter or a longer word of the model."""
    leaves = names_in(line.expression for line in model.statements)
    uses = Counter(symbol(leaf.name) for leaf in leaves)
    given = (*model.states, *model.definitions)
    names = (*given, *model.parameters)
    for i, name in enumerate(names):
        if name in given or symbol(name).is_letter:
            continue
        for k, other in enumerate(names):
            is_rarer = (uses[symbol(name)], k) < (uses[symbol(other)], i)
            is_word = len(other) > 4 and (other in given or is_rarer)
            is_greek = symbol(other).base in GREEK and len(other) > 3
            if (is_greek or is_word) and _is_one_keystroke(name, other):
                yield name, other
                break


def _is_one_keystroke(typed: str, meant: str) -> bool:
    """An ending, as in betaH or rate_2, is a subscript and no slip."""
    if typed == meant or abs(len(typed) - len(meant)) > 1:
        return False
    pairs = enumerate(zip(typed, meant, strict=False))
    i = next((i for i, (a, b) in pairs if a != b), min(len(typed), len(meant)))
    if any(c.isdigit() or c == "_" for c in typed[: i + 1] + meant[: i + 1]):
        return False
    if i == len(meant):
        return typed[-1] == meant[-1] and meant in GREEK
    if i == len(meant) - 1 and meant not in GREEK:
        return False
    is_swap = typed[i : i + 2] == meant[i : i + 2][::-1] and typed[i + 2 :] == meant[i + 2 :]
    is_other_key = typed[i + 1 :] == meant[i + 1 :] and symbol(meant).base in GREEK
    return is_swap or is_other_key or typed[i:] == meant[i + 1 :] or typed[i + 1 :] == meant[i:]


def _miscased(model: Model, transmission: Transmission) -> Iterator[tuple[str, str]]:
    """A rate d beside a state D is common, so the state must make better sense in its place."""
    states = {str(symbol(state)).lower(): i for i, state in enumerate(model.states)}
    twins = [
        (p, states[key]) for p in model.parameters if (key := str(symbol(p)).lower()) in states
    ]
    for name, state in twins[:_MOST_RETRIES]:
        terms = [flow for flow in transmission.flows if symbol(name) in flow.term.parameters]
        is_own_loss = any(flow.source == state and state not in flow.term.states for flow in terms)
        is_unmatched = any(not flow.is_transfer for flow in terms)
        is_suspect = is_unmatched or not transmission.infected
        if is_own_loss or (
            is_suspect and _is_mended(model, transmission, name, model.states[state])
        ):
            yield name, model.states[state]


def _is_mended(model: Model, before: Transmission, name: str, state: str) -> bool:
    def respelt(line: str) -> str:
        for token in reversed(scan(line)):
            if token.kind == "name" and symbol(token.text) == symbol(name):
                line = line[: token.column - 1] + state + line[token.column - 1 + len(token.text) :]
        return line

    try:
        after = Transmission(parse_model(tuple(map(respelt, model.lines))))
    except InputError:
        return False
    is_closer = len(after.flows) < len(before.flows)
    return is_closer or (bool(after.infected) and not before.infected)


def _changed_terms(transmission: Transmission) -> Iterator[str]:
    flows = transmission.flows
    states = transmission.states
    transfers = [flow for flow in flows if flow.is_transfer]
    if not transmission.infected and not any(flow.term.parameters for flow in transfers):
        return
    counted = {flow.term.key for flow in transfers}
    gains = [f for f in flows if f.source is None and f.term.key not in counted]
    losses = [f for f in flows if f.target is None and f.term.states and f.term.parameters]
    deaths = Counter(loss.term.rate for loss in losses)
    for gain in gains:
        for loss in losses:
            is_candidate = deaths[loss.term.rate] == 1 and loss.source != gain.target
            if is_candidate and _is_slip(transmission, loss, gain):
                assert loss.source is not None and gain.target is not None
                yield (
                    f"{sum_text([loss.term])} leaves {states[loss.source]}, but "
                    f"{sum_text([gain.term])} arrives in {states[gain.target]}. "
                    "Should they be the same?"
                )
                break


def _is_slip(transmission: Transmission, loss: Flow, gain: Flow) -> bool:
    """Whether two terms differ in one factor, and are no yield, shedding or predation."""
    flows = transmission.flows
    change = gain.term.times(loss.term.inverse())
    added = [factor for factor, power in change.powers if power > 0]
    dropped = [factor for factor, power in change.powers if power < 0]
    is_related = change.degree < gain.term.degree + loss.term.degree
    if not gain.term.states or not is_related or len(added) > 1 or len(dropped) > 1:
        return False
    if added and dropped and bool(added[0].states) != bool(dropped[0].states):
        return False
    if gain.term.shape != loss.term.shape:
        is_birth = len(gain.term.zeros) == 1 and gain.target in gain.term.states
        is_delayed = gain.term.resting_shape == loss.term.resting_shape
        is_share = not dropped and not added[0].zeros
        return bool(gain.term.zeros) and not (is_birth or is_delayed or is_share)
    below = {factor.mark for factor, power in loss.term.powers if power < 0}
    if not dropped and not (added and added[0].mark in below):
        return False
    if len(loss.term.needed) > 1:
        return gain.target in transmission.infected and loss.source not in transmission.infected
    is_own_rate = any(f.source == gain.target and f.term.rate == gain.term.rate for f in flows)
    return is_own_rate or transmission.holds_people(gain.target)


def _same_signs(transmission: Transmission) -> Iterator[str]:
    lost = {frozenset(flow.term.zeros) for flow in transmission.flows if flow.source is not None}
    seen: dict[tuple[bool, tuple[float, float]], int] = {}
    for source, target, term in transmission.flows:
        state = target if source is None else source
        if state is None or None not in (source, target) or not (term.zeros and term.parameters):
            continue
        other = seen.setdefault((source is None, term.key), state)
        if source is None:
            is_own = term.needs(state) or term.needs(other)
            is_odd = len(term.zeros) > 1 and is_own and frozenset(term.zeros) not in lost
        else:
            is_odd = not (term.needs(state) and term.needs(other))
        if other != state and is_odd:
            verb = "arrives in" if source is None else "leaves"
            names = f"{transmission.states[other]} and {transmission.states[state]}"
            yield f"{sum_text([term])} {verb} both {names}. Is a sign wrong?"
