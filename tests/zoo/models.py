"""Textbook epidemic models as plain data, with closed forms. All values are synthetic.

Closed forms are expressions in the parameters, the initial values (`S_0`) and earlier closed forms
of the same group. States that `disease_free` leaves out are zero. `endemic` may give only some.
Every model has a parameter `beta` that R0 rises with.
"""

from dataclasses import dataclass, field, replace

LIFE = 1 / (70 * 365)


@dataclass(frozen=True)
class Model:
    equations: str
    parameters: dict
    initial: dict
    infected: str
    new_infections: dict
    r0: str = ""
    disease_free: dict = field(default_factory=dict)
    endemic: dict = field(default_factory=dict)
    order: float = 1.0
    operator: str = "derivative"

    @property
    def lines(self):
        return [line.strip() for line in self.equations.split(";")]


ZOO = {
    "sir": Model(
        "new = beta*S*I/N; S' = -new; I' = new - g*I; R' = g*I",
        {"beta": 0.5, "g": 0.2, "N": 6e7},
        {"S": 6e7 - 1, "I": 1, "R": 0},
        "I",
        {"I": "new"},
        "beta/g*(S_0 + I_0)/N",
        {"S": "N"},
    ),
    "sir-partly-immune": Model(
        "N = S + I + R; new = beta*S*I/N; S' = -new; I' = new - g*I; R' = g*I",
        {"beta": 0.5, "g": 0.2},
        {"S": 4.5e7 - 100, "I": 100, "R": 1.5e7},
        "I",
        {"I": "new"},
        "0.75*beta/g",
        {"S": "4.5e7", "R": "R_0"},
    ),
    "sir-without-r": Model(
        "S' = -beta*S*I; I' = beta*S*I - g*I",
        {"beta": 0.00218, "g": 0.44},
        {"S": 762, "I": 1},
        "I",
        {"I": "beta*S*I"},
        "763*beta/g",
        {"S": "763"},
    ),
    "sis-sum": Model(
        "N = S + I; S' = g*I - beta*S*I/N; I' = beta*S*I/N - g*I",
        {"beta": 0.5, "g": 0.2},
        {"S": 990, "I": 10},
        "I",
        {"I": "beta*S*I/N"},
        "beta/g",
        {"S": "1000"},
        {"S": "1000*g/beta", "I": "1000 - S"},
    ),
    "sis-one-equation": Model(
        "I' = beta*(N - I)*I/N - g*I",
        {"beta": 0.3, "g": 0.1, "N": 6e7},
        {"I": 1},
        "I",
        {"I": "beta*(N - I)*I/N"},
        "beta/g",
        {},
        {"I": "N*(1 - g/beta)"},
    ),
    "sirs-with-cumulative-cases": Model(
        "new = beta*S*I/N; S' = w*R - new; I' = new - g*I; R' = g*I - w*R; C' = new",
        {"beta": 0.4, "g": 0.2, "w": 0.01, "N": 6e7},
        {"S": 6e7 - 1, "I": 1, "R": 0, "C": 1},
        "I",
        {"I": "new"},
        "beta/g*(S_0 + I_0)/N",
        {"S": "N", "C": "1"},
        {"S": "N*g/beta", "I": "(N - S)*w/(g + w)", "R": "g*I/w"},
    ),
    "sir-births": Model(
        "new = beta*S*I/N; S' = mu*(N - S) - new; I' = new - (g + mu)*I; R' = g*I - mu*R",
        {"beta": 0.5, "g": 0.2, "mu": LIFE, "N": 6e7},
        {"S": 6e7 - 1, "I": 1, "R": 0},
        "I",
        {"I": "new"},
        "beta/(g + mu)",
        {"S": "N"},
        {"S": "N/R0", "I": "mu*N*(R0 - 1)/beta"},
    ),
    "measles": Model(
        "N = S + E + I + R; new = beta*S*I/N; S' = mu*N - new - mu*S; E' = new - (s + mu)*E;"
        "I' = s*E - (g + mu)*I; R' = g*I - mu*R",
        {"beta": 3.4, "s": 1 / 8, "g": 1 / 5, "mu": LIFE},
        {"S": 4e6, "E": 0, "I": 1, "R": 5.6e7 - 1},
        "E I",
        {"E": "new"},
        "beta*s/((s + mu)*(g + mu))",
        {"S": "6e7"},
        {"S": "6e7/R0", "I": "mu*6e7*(R0 - 1)/beta"},
    ),
    "sird": Model(
        "N = S + I + R; new = beta*S*I/N; S' = -new; I' = new - (g + d)*I; R' = g*I; D' = d*I",
        {"beta": 0.3, "g": 0.1, "d": 0.002},
        {"S": 6e7 - 1, "I": 1, "R": 0, "D": 0},
        "I",
        {"I": "new"},
        "beta/(g + d)",
        {"S": "6e7"},
    ),
    "recruitment-and-deaths": Model(
        "new = beta*S*I; S' = L - new - mu*S; I' = new - (g + mu + d)*I; R' = g*I - mu*R; D' = d*I",
        {"beta": 1e-8, "g": 0.1, "d": 0.01, "mu": LIFE, "L": 2000},
        {"S": 3e7, "I": 1, "R": 0, "D": 0},
        "I",
        {"I": "new"},
        "beta*L/(mu*(g + mu + d))",
        {"S": "L/mu"},
        {"S": "(g + mu + d)/beta", "I": "mu*(R0 - 1)/beta"},
    ),
    "vaccination-at-birth": Model(
        "N = S + I + R; new = beta*S*I/N; S' = (1 - p)*mu*N - new - mu*S; I' = new - (g + mu)*I;"
        "R' = p*mu*N + g*I - mu*R",
        {"beta": 1.0, "g": 0.1, "mu": LIFE, "p": 0.7},
        {"S": 6e7 - 1, "I": 1, "R": 0},
        "I",
        {"I": "new"},
        "(1 - p)*beta/(g + mu)",
        {"S": "(1 - p)*6e7", "R": "p*6e7"},
        {"S": "6e7*(g + mu)/beta", "I": "mu*6e7*(R0 - 1)/beta"},
    ),
    "waning-vaccine": Model(
        "new = beta*(S + e*V)*I/N; S' = w*V - v*S - beta*S*I/N; V' = v*S - w*V - e*beta*V*I/N;"
        "I' = new - g*I; R' = g*I",
        {"beta": 0.5, "g": 0.2, "N": 6e7, "v": 0.01, "w": 0.005, "e": 0.2},
        {"S": 6e7 - 1, "V": 0, "I": 1, "R": 0},
        "I",
        {"I": "new"},
        "beta/g*(w + e*v)/(v + w)*(S_0 + I_0)/N",
        {"S": "N*w/(v + w)", "V": "N - S"},
    ),
    "leaky-vaccine-for-all": Model(
        "N = S + V + I + R; S' = -v*S - beta*S*I/N; V' = v*S - e*beta*V*I/N;"
        "I' = beta*(S + e*V)*I/N - g*I; R' = g*I",
        {"beta": 0.6, "g": 0.2, "v": 0.005, "e": 0.4},
        {"S": 5e7 - 1, "V": 0, "I": 1, "R": 1e7},
        "I",
        {"I": "beta*(S + e*V)*I/N"},
        "e*beta/g*5/6",
        {"V": "5e7", "R": "1e7"},
    ),
    "quarantine": Model(
        "new = beta*S*I/(S + I + R); S' = L - new - mu*S; I' = new - (g + q + mu)*I;"
        "Q' = q*I - (h + mu)*Q; R' = g*I + h*Q - mu*R",
        {"beta": 0.9, "g": 0.1, "q": 0.2, "h": 0.07, "mu": 1e-3, "L": 6e4},
        {"S": 6e7, "I": 1, "Q": 0, "R": 0},
        "I Q",
        {"I": "new"},
        "beta/(g + q + mu)",
        {"S": "L/mu"},
    ),
    "asymptomatic-and-hospital": Model(
        "new = beta*S*(I + k*A + c*H)/N; S' = -new; E' = new - s*E; A' = (1 - p)*s*E - g*A;"
        "I' = p*s*E - (g + h)*I; H' = h*I - (r + d)*H; R' = g*(A + I) + r*H; D' = d*H",
        {"beta": 0.6, "k": 0.5, "c": 0.1, "s": 0.2, "p": 0.6, "g": 0.14, "h": 0.02, "r": 0.08}
        | {"d": 0.02, "N": 6e7},
        {"S": 6e7 - 31, "E": 20, "A": 6, "I": 4, "H": 1, "R": 0, "D": 0},
        "E A I H",
        {"E": "new"},
        "beta*(k*(1 - p)/g + p/(g + h)*(1 + c*h/(r + d)))*(S_0 + E_0 + A_0 + I_0 + H_0)/N",
        {"S": "N"},
    ),
    "ross-macdonald": Model(
        "x' = beta*m*b*y*(1 - x) - r*x; y' = beta*c*x*(1 - y) - mu*y",
        {"beta": 0.3, "m": 2, "b": 0.5, "c": 0.5, "r": 0.01, "mu": 0.1},
        {"x": 1e-6, "y": 0},
        "x y",
        {"x": "beta*m*b*y*(1 - x)", "y": "beta*c*x*(1 - y)"},
        "beta*sqrt(m*b*c/(r*mu))",
        {},
        {"x": "(R0^2 - 1)/(R0^2 + beta*c/mu)", "y": "beta*c*x/(beta*c*x + mu)"},
    ),
    "vector-host-two-totals": Model(
        "H = S + I; M = U + W; S' = g*I - beta*b*S*W/H; I' = beta*b*S*W/H - g*I;"
        "U' = mu*M - beta*c*U*I/H - mu*U; W' = beta*c*U*I/H - mu*W",
        {"beta": 0.3, "b": 0.4, "c": 0.5, "g": 0.05, "mu": 0.1},
        {"S": 6e7 - 1, "I": 1, "U": 1.8e8 - 500, "W": 500},
        "I W",
        {"I": "beta*b*S*W/H", "W": "beta*c*U*I/H"},
        "beta*sqrt(3*b*c/(g*mu))",
        {"S": "6e7", "U": "1.8e8"},
        {"I": "6e7*(R0^2 - 1)/(R0^2 + beta*c/mu)", "S": "6e7 - I"},
    ),
    "dengue": Model(
        "H = S + I + R; S' = mu*H - beta*b*S*W/H - mu*S; I' = beta*b*S*W/H - (g + mu)*I;"
        "R' = g*I - mu*R; U' = A - beta*c*U*I/H - m*U; X' = beta*c*U*I/H - (k + m)*X;"
        "W' = k*X - m*W",
        {"beta": 0.5, "b": 0.75, "c": 0.75, "g": 1 / 7, "mu": LIFE, "A": 2e5, "m": 0.1, "k": 0.1},
        {"S": 1e6 - 1, "I": 1, "R": 0, "U": 5e5, "X": 0, "W": 0},
        "I X W",
        {"I": "beta*b*S*W/H", "X": "beta*c*U*I/H"},
        "beta*sqrt(b*c*k*A/(1e6*m^2*(k + m)*(g + mu)))",
        {"S": "1e6", "U": "A/m"},
    ),
    "two-strains": Model(
        "S' = mu*(N - S) - beta*S*(I + k*J)/N; I' = beta*S*I/N - (g + mu)*I;"
        "J' = k*beta*S*J/N - (h + mu)*J",
        {"beta": 0.5, "k": 0.8, "g": 0.2, "h": 0.1, "mu": 1e-3, "N": 6e7},
        {"S": 6e7 - 2, "I": 1, "J": 1},
        "I J",
        {"I": "beta*S*I/N", "J": "k*beta*S*J/N"},
        "k*beta/(h + mu)",
        {"S": "N"},
        {"S": "N/R0", "I": "0", "J": "mu*(N - S)/(h + mu)"},
    ),
    "invading-strain": Model(
        "S' = mu*(N - S) - S*(beta*I + b*J)/N; I' = beta*S*I/N - (g + mu)*I;"
        "J' = b*S*J/N - (h + mu)*J; R' = g*I + h*J - mu*R",
        {"beta": 0.9, "b": 0.3, "g": 0.2, "h": 0.1, "mu": LIFE, "N": 6e7},
        {"S": 6e7 - 2, "I": 1, "J": 1, "R": 0},
        "I",
        {"I": "beta*S*I/N"},
        "beta*(h + mu)/(b*(g + mu))",
        {"S": "N*(h + mu)/b", "J": "mu*(N - S)/(h + mu)", "R": "h*J/mu"},
        {"S": "N*(g + mu)/beta", "J": "0"},
    ),
    "superinfection": Model(
        "N = S + I + J; S' = g*I + h*J - S*(beta*I + b*J)/N; I' = beta*(S + k*J)*I/N - g*I;"
        "J' = b*S*J/N - k*beta*J*I/N - h*J",
        {"beta": 0.45, "b": 0.4, "g": 0.25, "h": 0.1, "k": 0.5},
        {"S": 6e7 - 11, "I": 1, "J": 10},
        "I",
        {"I": "beta*(S + k*J)*I/N"},
        "beta*(h/b + k*(1 - h/b))/g",
        {"S": "6e7*h/b", "J": "6e7 - S"},
    ),
    "staged-progression": Model(
        "N = S + A + B + C; new = beta*S*(A + k*B + c*C)/N; S' = L - new - mu*S;"
        "A' = new - (a + mu)*A; B' = a*A - (b + mu)*B; C' = b*B - (d + mu)*C",
        {"beta": 2.0, "k": 0.05, "c": 0.3, "a": 4, "b": 0.125, "d": 0.5, "mu": 0.03, "L": 1.8e6},
        {"S": 6e7, "A": 1, "B": 0, "C": 0},
        "A B C",
        {"A": "new"},
        "beta/(a + mu)*(1 + a/(b + mu)*(k + c*b/(d + mu)))",
        {"S": "L/mu"},
    ),
    "tuberculosis": Model(
        "new = beta*S*I/N; S' = mu*(N - S) - new; L' = (1 - p)*new + r*I - (k + mu)*L;"
        "I' = p*new + k*L - (r + d + mu)*I",
        {"beta": 8, "p": 0.1, "k": 0.003, "r": 0.6, "d": 0.15, "mu": 1 / 70, "N": 6e7},
        {"S": 6e7 - 1, "L": 0, "I": 1},
        "L I",
        {"L": "(1 - p)*new", "I": "p*new"},
        "beta*(k + p*mu)/((k + mu)*(r + d + mu) - k*r)",
        {"S": "N"},
        {"S": "N/R0"},
    ),
    "two-age-groups": Model(
        "N1 = S1 + I1; N2 = S2 + I2; n1 = beta*S1*(3*I1/N1 + I2/N2); n2 = beta*S2*(I1/N1 + I2/N2);"
        "S1' = g*I1 - n1; I1' = n1 - g*I1; S2' = g*I2 - n2; I2' = n2 - g*I2",
        {"beta": 0.1, "g": 0.2},
        {"S1": 1.2e7 - 1, "I1": 1, "S2": 4.8e7 - 3, "I2": 3},
        "I1 I2",
        {"I1": "n1", "I2": "n2"},
        "beta*(2 + sqrt(2))/g",
        {"S1": "1.2e7", "S2": "4.8e7"},
    ),
    "ageing": Model(
        "force = beta*(I1 + I2)/(S1 + I1 + S2 + I2); S1' = mu*(S2 + I2) - (force + a)*S1 + g*I1;"
        "I1' = force*S1 - (g + a)*I1; S2' = a*S1 - (k*force + mu)*S2 + g*I2;"
        "I2' = k*force*S2 + a*I1 - (g + mu)*I2",
        {"beta": 100, "k": 0.4, "g": 26, "a": 1 / 15, "mu": 1 / 60},
        {"S1": 3e7, "I1": 1, "S2": 3e7 - 1, "I2": 0},
        "I1 I2",
        {"I1": "force*S1", "I2": "k*force*S2"},
        "beta/(a + mu)*(mu*(1 + a/(g + mu))/(g + a) + k*a/(g + mu))",
        {"S1": "6e7*mu/(a + mu)", "S2": "6e7 - S1"},
    ),
    "predator": Model(
        "S' = r*S*(1 - (S + I)/K) - beta*S*I - a*S*Y; I' = beta*S*I - m*I; Y' = c*a*S*Y - d*Y",
        {"r": 1, "K": 100, "beta": 0.02, "a": 0.05, "m": 0.5, "c": 0.2, "d": 0.2},
        {"S": 90, "I": 1, "Y": 0.001},
        "I",
        {"I": "beta*S*I"},
        "beta*d/(c*a*m)",
        {"S": "d/(c*a)", "Y": "r*(1 - S/K)/a"},
        {"S": "m/beta", "I": "r*(1 - S/K)/(r/K + beta)", "Y": "0"},
    ),
    "fox-rabies": Model(
        "N = S + E + I; S' = (a - b)*S - c*S*N - beta*S*I; E' = beta*S*I - (s + b + c*N)*E;"
        "I' = s*E - (d + b + c*N)*I",
        {"a": 1, "b": 0.5, "c": 0.25, "beta": 80, "s": 13, "d": 73},
        {"S": 0.3, "E": 0, "I": 0.001},
        "E I",
        {"E": "beta*S*I"},
        "beta*s*(a - b)/(c*(s + a)*(d + a))",
        {"S": "(a - b)/c"},
    ),
    "allee-host": Model(
        "S' = r*S*(S/A - 1)*(1 - S/K) - beta*S*I; I' = beta*S*I - m*I",
        {"r": 0.1, "A": 1e3, "K": 1e4, "beta": 5e-5, "m": 0.4},
        {"S": 1500, "I": 1},
        "I",
        {"I": "beta*S*I"},
        "beta*K/m",
        {"S": "K"},
        {"S": "m/beta", "I": "r*(S/A - 1)*(1 - S/K)/beta"},
    ),
    "hiv-in-host": Model(
        "T' = L - d*T - beta*T*V; I' = beta*T*V - a*I; V' = p*I - c*V",
        {"L": 1e4, "d": 0.01, "beta": 2.4e-8, "a": 1, "p": 3000, "c": 23},
        {"T": 1e6, "I": 0, "V": 1e-3},
        "I V",
        {"I": "beta*T*V"},
        "beta*L*p/(d*a*c)",
        {"T": "L/d"},
        {"T": "L/(d*R0)", "V": "d*(R0 - 1)/beta", "I": "c*V/p"},
    ),
    "influenza-in-host": Model(
        "T' = -beta*T*V; E' = beta*T*V - k*E; I' = k*E - d*I; V' = p*I - c*V",
        {"beta": 3.2e-5, "k": 4, "d": 5.2, "p": 0.046, "c": 5.2},
        {"T": 4e8, "E": 0, "I": 0, "V": 1e4},
        "E I V",
        {"E": "beta*T*V"},
        "beta*p*T_0/(d*c)",
        {"T": "T_0"},
    ),
    "cholera": Model(
        "new = beta*S*B/(K + B); S' = mu*(N - S) - new; I' = new - (g + mu)*I; B' = e*I - m*B",
        {"beta": 1, "K": 1e6, "g": 0.2, "mu": 1e-4, "e": 10, "m": 0.33, "N": 1e4},
        {"S": 9999, "I": 1, "B": 0},
        "I B",
        {"I": "new"},
        "beta*N*e/(K*m*(g + mu))",
        {"S": "N"},
        {"I": "mu*K*m*(R0 - 1)/(e*(beta + mu))"},
    ),
    "saturating-incidence": Model(
        "new = beta*S*I/(1 + a*I); S' = L - mu*S - new; I' = new - (g + mu)*I",
        {"beta": 1e-8, "a": 1e-4, "g": 0.2, "mu": 1e-4, "L": 6000},
        {"S": 6e7, "I": 1},
        "I",
        {"I": "new"},
        "beta*L/(mu*(g + mu))",
        {"S": "L/mu"},
        {"I": "mu*(R0 - 1)/(beta + a*mu)"},
    ),
    "lockdown-switch": Model(
        "new = if(I > 1e5, c*beta, beta)*S*I/N; S' = g*I - new; I' = new - g*I",
        {"beta": 0.5, "c": 0.6, "g": 0.2, "N": 6e7},
        {"S": 6e7 - 1, "I": 1},
        "I",
        {"I": "new"},
        "beta/g*(S_0 + I_0)/N",
        {"S": "N"},
        {"S": "N*g/(c*beta)", "I": "N - S"},
    ),
    "steep-logistic-switch": Model(
        "new = beta*(1 - 0.5/(1 + exp(-(I - 1000))))*S*I/10000; S' = m*(10000 - S) - new;"
        "I' = new - (g + m)*I",
        {"beta": 0.3, "g": 0.2, "m": 0.01},
        {"S": 9990, "I": 10},
        "I",
        {"I": "new"},
        "beta/(g + m)",
        {"S": "10000"},
        {"S": "10000/R0", "I": "m*(10000 - S)/(g + m)"},
    ),
    "limited-beds": Model(
        "S' = mu*(N - S) - beta*S*I/N; I' = beta*S*I/N - (g + mu)*I - r*min(I, K)",
        {"beta": 0.5, "g": 0.1, "r": 0.1, "K": 1e6, "mu": 1e-3, "N": 6e7},
        {"S": 6e7 - 1, "I": 1},
        "I",
        {"I": "beta*S*I/N"},
        "beta/(g + r + mu)",
        {"S": "N"},
        {"S": "N/R0", "I": "mu*N*(R0 - 1)/beta"},
    ),
    "seasonal-at-rest": Model(
        "new = beta*(1 + a*cos(2*pi*t/365))*S*I/N; S' = w*(N - S - I) - new; I' = new - g*I",
        {"beta": 0.5, "a": 0, "g": 0.25, "w": 1 / 365, "N": 6e7},
        {"S": 6e7 - 1, "I": 1},
        "I",
        {"I": "new"},
        "beta/g",
        {"S": "N"},
        {"S": "N/R0", "I": "w*(N - S)/(g + w)"},
    ),
    "sis-map": Model(
        "new = S*(1 - exp(-beta*I/(S + I))); S' = g*I - new; I' = new - g*I",
        {"beta": 0.6, "g": 0.3},
        {"S": 6e7 - 1, "I": 1},
        "I",
        {"I": "new"},
        "beta/g",
        {"S": "6e7"},
        operator="difference",
    ),
    "beverton-holt-map": Model(
        "S' = r*S/(1 + S/K) - mu*S - beta*S*I; I' = beta*S*I - (mu + d)*I",
        {"r": 0.5, "K": 1e5, "mu": 0.1, "d": 0.2, "beta": 1.5e-6},
        {"S": 1000, "I": 1},
        "I",
        {"I": "beta*S*I"},
        "beta*K*(r/mu - 1)/(mu + d)",
        {"S": "K*(r/mu - 1)"},
        {"S": "(mu + d)/beta", "I": "(r/(1 + S/K) - mu)/beta"},
        operator="difference",
    ),
}

ZOO |= {
    "fractional-sis": replace(ZOO["sis-sum"], order=0.8),
    "fractional-predator": replace(ZOO["predator"], order=0.85),
    "fractional-waning-vaccine": replace(ZOO["waning-vaccine"], order=0.9),
    "fractional-vector-host": replace(ZOO["vector-host-two-totals"], order=0.9),
    "fractional-allee-host": replace(ZOO["allee-host"], order=0.9),
    "fractional-sirs-map": replace(
        ZOO["sirs-with-cumulative-cases"], order=0.9, operator="difference"
    ),
}
