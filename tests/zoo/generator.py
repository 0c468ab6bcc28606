"""Seeded random compartment models: up to three groups that infect one another.

`draw_varied` adds what papers add to them, and `draw` gives the plain ones.
"""

from typing import NamedTuple

import numpy as np

from tests.zoo.models import Model


class Drawn(NamedTuple):
    """A model, and its initial values with the infected back among their group's susceptibles."""

    model: Model
    uninfected: dict
    can_die_out: bool
    features: frozenset = frozenset()


class _Builder:
    def __init__(self, seed):
        self.random = np.random.default_rng(seed)
        self.definitions = []
        self.rates = {}
        self.parameters = {}
        self.initial = {}
        self.uninfected = {}
        self.infected = []
        self.new_infections = {}
        self.can_die_out = False
        self.features = set()

    def chance(self, share):
        return self.random.random() < share

    def parameter(self, low, high):
        name = f"k{len(self.parameters)}"
        self.parameters[name] = float(f"{low * (high / low) ** self.random.random():.3g}")
        return name

    def flow(self, source, target, term):
        if source:
            self.rates[source] += f" - {term}"
        if target:
            self.rates[target] += f" + {term}"

    def move(self, source, target, low, high):
        self.flow(source, target, f"{self.parameter(low, high)}*{source}")

    def add_state(self, name, value):
        self.rates[name] = "0"
        self.initial[name] = self.uninfected[name] = value

    def add_group(self, g):
        """Return its susceptibles, its infected stages and its size."""
        size = float(f"{10 ** self.random.uniform(0, 8):.2g}")
        susceptible, vaccinated, recovered = f"S{g}", f"V{g}", f"R{g}"
        stages = [f"{letter}{g}" for letter in "EIQ" if letter == "I" or self.chance(0.4)]
        healthy = [susceptible]
        healthy += [vaccinated] if self.chance(0.4) else []
        healthy += [recovered] if self.chance(0.7) else []
        for state in healthy:
            is_filled = state == susceptible or self.chance(0.3)
            self.add_state(state, size / len(healthy) if is_filled else 0.0)
        for state in stages:
            self.add_state(state, 1e-5 * size if state == f"I{g}" or self.chance(0.5) else 0.0)
            self.uninfected[susceptible] += self.initial[state]
            self.uninfected[state] = 0.0
        self.infected += stages

        end = recovered if recovered in healthy else susceptible
        for earlier, later in zip(stages, [*stages[1:], end], strict=True):
            self.move(earlier, later, 0.05, 1)
        if recovered in healthy and self.chance(0.6):
            self.move(recovered, susceptible, 0.003, 0.1)
        if vaccinated in healthy:
            self.move(susceptible, vaccinated, 0.001, 0.05)
            if self.chance(0.7):
                self.move(vaccinated, susceptible, 0.001, 0.05)

        everyone = healthy + stages
        is_sum = self.chance(0.5)
        if is_sum:
            self.definitions.append(f"N{g} = {' + '.join(everyone)}")
        else:
            self.parameters[f"N{g}"] = size
        self.add_demography(g, everyone, size, is_sum)
        return [state for state in healthy if state != recovered], stages

    def add_demography(self, g, everyone, size, is_sum):
        kind = self.random.choice(["none", "balanced", "recruited", "logistic"])
        total, death = f"({' + '.join(everyone)})", self.parameter(1e-4, 0.02)
        if kind == "balanced":
            self.flow(None, f"S{g}", f"{death}*N{g}")
        elif kind == "recruited":
            births = self.parameters[death] * size
            self.flow(None, f"S{g}", self.parameter(births / 2, births * 2))
        elif kind == "logistic":
            growth, limit = self.parameter(0.03, 0.3), self.parameter(size / 2, size * 2)
            self.flow(None, f"S{g}", f"{total}*({death} + {growth}*(1 - {total}/{limit}))")
        for state in everyone if kind != "none" else ():
            self.flow(state, None, f"{death}*{state}")
        is_closed = kind == "none" or (kind == "balanced" and is_sum)
        if self.chance(0.1 if is_closed else 0.4):
            self.can_die_out |= is_closed
            dead = f"D{g}" if self.chance(0.5) else None
            if dead:
                self.add_state(dead, 0.0)
            self.move(f"I{g}", dead, 0.001, 0.02)

    def contact(self, state, g):
        return f"{self.parameter(0.03, 1.5)}*{state}/N{g}"

    def force(self, g, contacts):
        return " + ".join(contacts)

    def leak(self):
        return self.parameter(0.05, 0.8)

    def add_infection(self, g, susceptibles, stages, groups):
        contacts = []
        for other, (_, infectious) in enumerate(groups):
            if other == (g + 1) % len(groups) or self.chance(0.6):
                for state in infectious:
                    if state.startswith("I") or self.chance(0.3):
                        contacts.append(self.contact(state, other))
        self.definitions.append(f"force{g} = {self.force(g, contacts)}")
        terms = [f"force{g}*{susceptibles[0]}"]
        terms += [f"{self.leak()}*force{g}*{state}" for state in susceptibles[1:]]
        for state, term in zip(susceptibles, terms, strict=True):
            self.flow(state, stages[0], term)
        self.new_infections[stages[0]] = " + ".join(terms)
        if self.chance(0.2):
            self.add_state(f"C{g}", 0.0)
            self.flow(None, f"C{g}", " + ".join(terms))


class _VariedBuilder(_Builder):
    """Its new infections are the contacts alone: births, relapses and shedding are transfers."""

    def __init__(self, seed):
        super().__init__([seed, 1])
        self.sizes = {}

    def has(self, feature, share):
        if is_drawn := self.chance(share):
            self.features.add(feature)
        return is_drawn

    def people(self, g, low, high):
        return self.parameter(low * self.sizes[g], high * self.sizes[g])

    def add_group(self, g):
        susceptibles, stages = super().add_group(g)
        ill, recovered = f"I{g}", f"R{g}"
        end = recovered if recovered in self.rates else f"S{g}"
        if self.has("saturated treatment", 0.2):
            rate, half = self.parameter(0.05, 1), self.people(g, 1e-3, 0.1)
            self.flow(ill, end, f"{rate}*{ill}/(1 + {ill}/{half})")
        if end == recovered and self.has("relapse", 0.25):
            self.move(recovered, ill, 0.001, 0.05)
            self.move(recovered, f"S{g}", 0.01, 0.1)
            self.uninfected[f"S{g}"] += self.initial[recovered]
            self.uninfected[recovered] = 0.0
            self.infected.append(recovered)
        elif end == recovered and self.has("reinfection", 0.2):
            susceptibles.append(recovered)
        return susceptibles, stages

    def add_demography(self, g, everyone, size, is_sum):
        self.sizes[g] = size
        if not self.chance(0.4):
            super().add_demography(g, everyone, size, is_sum)
            return
        total, death = f"({' + '.join(everyone)})", self.parameter(1e-3, 0.02)
        if self.has("net growth of hosts", 0.4):
            birth, limit = self.parameter(0.03, 0.3), self.people(g, 0.5, 2)
            self.flow(None, f"S{g}", f"{birth}*{total} - ({birth} - {death})*{total}^2/{limit}")
        else:
            self.features.add("vertical transmission")
            share = self.parameter(0.05, 0.9)
            self.flow(None, f"S{g}", f"{death}*(N{g} - {share}*I{g})")
            self.flow(None, f"I{g}", f"{share}*{death}*I{g}")
        for state in everyone:
            self.flow(state, None, f"{death}*{state}")

    def contact(self, state, g):
        if self.has("media", 0.2):
            rate, half = self.parameter(0.1, 1.5), self.people(g, 1e-3, 0.1)
            cut = self.parameter(0.1 * self.parameters[rate], 0.9 * self.parameters[rate])
            return f"({rate} - {cut}*I{g}/({half} + I{g}))*{state}/N{g}"
        if self.has("saturated incidence", 0.15):
            half = self.people(g, 0.01, 1)
            return f"{super().contact(state, g)}/(1 + {state}/{half})"
        if self.has("caution", 0.1):
            return f"{super().contact(state, g)}*exp(-I{g}/{self.people(g, 0.01, 1)})"
        return super().contact(state, g)

    def force(self, g, contacts):
        if self.has("net growth of a reservoir", 0.2):
            reservoir, growth = f"B{g}", self.parameter(0.01, 0.09)
            self.add_state(reservoir, 0.0)
            self.infected.append(reservoir)
            self.flow(None, reservoir, f"{self.parameter(0.1, 10)}*I{g}")
            self.flow(None, reservoir, f"{reservoir}*({growth} - {self.parameter(0.1, 0.5)})")
            rate, half = self.parameter(0.01, 0.5), self.people(g, 1, 100)
            contacts = [*contacts, f"{rate}*{reservoir}/({half} + {reservoir})"]
        force = super().force(g, contacts)
        if self.has("masks", 0.2):
            return f"(1 - {self.parameter(0.1, 0.9)}*{self.parameter(0.1, 0.9)})*({force})"
        return force

    def leak(self):
        self.features.add("leaky protection")
        return f"(1 - {self.parameter(0.3, 0.95)})"


def draw(seed):
    return _drawn(_Builder(seed), [1, 1, 2, 2, 3])


def draw_varied(seed):
    return _drawn(_VariedBuilder(seed), [1, 1, 1, 2])


def _drawn(builder, numbers_of_groups):
    groups = [builder.add_group(g) for g in range(builder.random.choice(numbers_of_groups))]
    for g, (susceptibles, stages) in enumerate(groups):
        builder.add_infection(g, susceptibles, stages, groups)
    lines = [f"{state}' = {rate}" for state, rate in builder.rates.items()]
    if builder.chance(0.5):
        builder.random.shuffle(lines)
    model = Model(
        "; ".join(builder.definitions + lines),
        builder.parameters,
        builder.initial,
        " ".join(builder.infected),
        builder.new_infections,
    )
    return Drawn(model, builder.uninfected, builder.can_die_out, frozenset(builder.features))
