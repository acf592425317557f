"""Models whose R0 is known in closed form, for the tests of inference and of R0.

Each entry holds the equations (`;` ends a line), the infected states and R0, derived on paper.
"""

from epistab._language.reader import parse

VALUES = {
    "Lambda": 3.0, "mu": 0.11, "beta": 0.23, "beta2": 0.37, "gamma": 0.31, "gamma2": 0.19,
    "sigma": 0.43, "delta": 0.07, "alpha": 0.13, "omega": 0.05, "nu": 0.17, "p": 0.3, "q": 0.6,
    "eps": 0.2, "a": 0.7, "b": 0.29, "c": 1.9, "k": 2.3, "r": 0.83, "K": 40.0, "tau": 1.5,
    "M": 12.0, "muv": 0.41,
}  # fmt: skip

_S = "S' = Lambda - mu*S"
_SIR = "R' = gamma*I - mu*R"

MODELS = {
    "closed SIR, standard incidence": (
        "N = S + I + R; S' = -beta*S*I/N; I' = beta*S*I/N - gamma*I; R' = gamma*I",
        "I", "beta/gamma"),
    "closed SIR, mass action": (
        "S' = -beta*S*I; I' = I*(beta*S - gamma); R' = gamma*I; S(0) = M - 1; I(0) = 1; R(0) = 0",
        "I", "beta*M/gamma"),
    "closed SIS": (
        "S' = gamma*I - beta*S*I; I' = beta*S*I - gamma*I; S(0) = 990; I(0) = 10",
        "I", "1000*beta/gamma"),
    "scalar SIS": ("I' = beta*I*(M - I) - gamma*I", "I", "beta*M/gamma"),
    "scalar SIS by powers": ("I' = (beta*M - gamma)*I - beta*I^2", "I", "beta*M/gamma"),
    "SIR with S left out": (
        "I' = beta*I*(1 - I - R) - (gamma + mu)*I; " + _SIR, "I", "beta/(gamma + mu)"),
    "relapse with S left out": (
        "I' = beta*I*(1 - I - R) - gamma*I - mu*I + delta*R; R' = gamma*I - delta*R - mu*R",
        "I R", "beta*(mu + delta)/(mu*(mu + gamma + delta))"),
    "transmission derived from R0": (
        "I' = derived*I*(1 - I - R) - gamma*I; R' = gamma*I - omega*R", "I", "k"),
    "protection multiplied out": (
        f"{_S} - (1 - p)*beta*S*I; I' = beta*S*I - p*beta*S*I - gamma*I",
        "I", "(1 - p)*beta*Lambda/(mu*gamma)"),
    "saturation with a fractional power": (
        f"f = beta*S*I/(1 + a*I^p); {_S} - f; I' = f - gamma*I", "I", "beta*Lambda/(mu*gamma)"),
    "vaccination with S left out": (
        "I' = beta*I*(1 - I - V) - gamma*I; V' = nu*(1 - I - V) - omega*V",
        "I", "beta*omega/(gamma*(nu + omega))"),
    "total population as a state": (
        "N' = Lambda - mu*N - alpha*I; I' = beta*(N - I)*I - (mu + alpha + gamma)*I",
        "I", "beta*Lambda/(mu*(mu + alpha + gamma))"),
    "SEIRS": (
        f"{_S} - beta*S*I + omega*R; E' = beta*S*I - (mu + sigma)*E;"
        f"I' = sigma*E - (mu + gamma)*I; {_SIR} - omega*R",
        "E I", "beta*Lambda*sigma/(mu*(mu + sigma)*(mu + gamma))"),
    "births that balance deaths": (
        "N = S + I + R; S' = mu*N - mu*S - beta*S*I/N; I' = beta*S*I/N - (mu + gamma)*I;" + _SIR,
        "I", "beta/(mu + gamma)"),
    "relapse": (
        f"{_S} - beta*S*I; I' = beta*S*I - (mu + gamma)*I + delta*R; {_SIR} - delta*R",
        "I R", "beta*Lambda*(mu + delta)/(mu^2*(mu + gamma + delta))"),
    "Ross-Macdonald": (
        "x' = M*a*b*y*(1 - x) - r*x; y' = a*c*x*(1 - y) - muv*y",
        "x y", "sqrt(M*a^2*b*c/(r*muv))"),
    "Ross-Macdonald multiplied out": (
        "x' = a*y - a*x*y - r*x; y' = c*x - y*(c*x + muv)", "x y", "sqrt(a*c/(r*muv))"),
    "host and vector in counts": (
        f"N = S + I + R; {_S} - beta*S*Y/N; I' = beta*S*Y/N - (mu + gamma)*I; {_SIR};"
        "X' = M - beta2*X*I/N - muv*X; L' = beta2*X*I/N - (muv + sigma)*L; Y' = sigma*L - muv*Y",
        "I L Y", "sqrt(beta*beta2*M*mu*sigma/(Lambda*muv^2*(muv + sigma)*(mu + gamma)))"),
    "vector and direct transmission": (
        "x' = (a*y + beta*x)*(1 - x) - r*x; y' = c*x*(1 - y) - muv*y",
        "x y", "(beta/r + sqrt((beta/r)^2 + 4*a*c/(r*muv)))/2"),
    "two hosts and a vector": (
        "x' = a*y*(1 - x) - r*x; z' = b*y*(1 - z) - gamma*z; y' = (c*x + k*z)*(1 - y) - muv*y",
        "x z y", "sqrt(a*c/(r*muv) + b*k/(gamma*muv))"),
    "two strains with superinfection": (
        f"{_S} - beta*S*I - beta2*S*J; I' = beta*S*I - (mu + gamma)*I - nu*I*J;"
        "J' = beta2*S*J + nu*I*J - (mu + gamma2)*J",
        "I J", "max(beta*Lambda/(mu*(mu + gamma)), beta2*Lambda/(mu*(mu + gamma2)))"),
    "water-borne": (
        f"{_S} - S*(beta*I + beta2*W); I' = S*(beta*I + beta2*W) - (mu + gamma)*I;"
        "W' = k*I - c*W;" + _SIR,
        "I W", "Lambda*(beta + beta2*k/c)/(mu*(mu + gamma))"),
    "cholera with a growing reservoir": (
        "S' = mu*(M - S) - a*S*B/(K + B); I' = a*S*B/(K + B) - r*I; B' = B*(b - c) + k*I",
        "I B", "a*M*k/(r*K*(c - b))"),
    "virus with an immune response": (
        "T' = Lambda - mu*T - beta*T*V; I' = (1 - eps)*beta*T*V - delta*I - p*I*Z;"
        "V' = k*I - c*V; Z' = q*I*Z - b*Z",
        "I V", "(1 - eps)*beta*Lambda*k/(mu*delta*c)"),
    "target cells that are not replaced": (
        "T' = -beta*T*V; I' = beta*T*V - delta*I; V' = k*I - c*V; T(0) = M - 1; V(0) = 0",
        "I V", "beta*M*k/(c*delta)"),
    "target cells that also divide": (
        "T' = Lambda + r*T*(1 - T/K) - mu*T - beta*T*V; I' = beta*T*V - delta*I;"
        "V' = k*delta*I - c*V",
        "I V", "beta*k*K*(r - mu + sqrt((r - mu)^2 + 4*r*Lambda/K))/(2*r*c)"),
    "a ward that fills up": (
        f"f = beta*S*(I + eps*H); {_S} - f; I' = f - gamma*I - nu*I*(1 - H/K);"
        "H' = nu*I*(1 - H/K) - gamma2*H",
        "I H", "beta*Lambda*(1 + eps*nu/gamma2)/(mu*(gamma + nu))"),
    "virus used up on entry": (
        "T' = Lambda - mu*T - beta*T*V; I' = beta*T*V - delta*I; V' = k*I - c*V - beta*T*V",
        "I V", "beta*Lambda*k/(delta*(c*mu + beta*Lambda))"),
    "isolation": (
        f"{_S} - beta*S*(I + eps*H); I' = beta*S*(I + eps*H) - (mu + gamma + nu)*I;"
        "H' = nu*I - (mu + gamma2)*H; D' = gamma2*H",
        "I H", "beta*Lambda*(1 + eps*nu/(mu + gamma2))/(mu*(mu + gamma + nu))"),
    "logistic hosts": (
        "S' = r*S*(1 - (S + I)/K) - mu*S - beta*S*I; I' = beta*S*I - (mu + alpha)*I",
        "I", "beta*K*(r - mu)/(r*(mu + alpha))"),
    "deaths from crowding": (
        "N = S + I; S' = r*N - (mu + eps*N)*S - beta*S*I; I' = I*(beta*S - mu - alpha - eps*N)",
        "I", "beta*(r - mu)/(eps*(r + alpha))"),
    "Ricker births": (
        "S' = r*S*exp(-a*S) - mu*S - beta*S*I; I' = beta*S*I - gamma*I",
        "I", "beta*log(r/mu)/(a*gamma)"),
    "vertical transmission": (
        "S' = mu*(1 - p*I) - mu*S - beta*S*I; I' = beta*S*I - ((1 - p)*mu + gamma)*I;" + _SIR,
        "I", "(beta + p*mu)/(mu + gamma)"),
    "vertical transmission at its own rate": (
        f"{_S} - beta*S*I; I' = beta*S*I + (p*b - mu - gamma)*I",
        "I", "(beta*Lambda/mu + p*b)/(mu + gamma)"),
    "treatment that fails": (
        f"{_S} - beta*S*I + (1 - p)*gamma*I; I' = beta*S*I - (mu + gamma)*I + p*gamma*I",
        "I", "beta*Lambda/(mu*(mu + (1 - p)*gamma))"),
    "fast and slow tuberculosis with reinfection": (
        f"{_S} - beta*S*I; E' = (1 - p)*beta*S*I - eps*beta*E*I + q*beta*R*I - (mu + sigma)*E;"
        f"I' = p*beta*S*I + eps*beta*E*I + sigma*E - (mu + gamma)*I; {_SIR} - q*beta*R*I",
        "E I", "beta*Lambda*(p*mu + sigma)/(mu*(mu + sigma)*(mu + gamma))"),
    "asymptomatic share": (
        f"f = beta*S*(I + eps*A); {_S} - f; A' = p*f - gamma2*A; I' = (1 - p)*f - gamma*I",
        "A I", "beta*Lambda*(p*eps/gamma2 + (1 - p)/gamma)/mu"),
    "imperfect vaccine": (
        f"N = S + V + I; {_S} - beta*S*I/N - nu*S + omega*V + gamma*I;"
        "V' = nu*S - eps*beta*V*I/N - (mu + omega)*V; I' = beta*(S + eps*V)*I/N - (mu + gamma)*I",
        "I", "beta*(mu + omega + eps*nu)/((mu + gamma)*(mu + omega + nu))"),
    "media coverage": (
        f"f = (beta2 - beta*I/(k + I))*S*I; {_S} - f; I' = f - gamma*I",
        "I", "beta2*Lambda/(mu*gamma)"),
    "Poisson escape": (
        f"f = S*(1 - exp(-beta*I)); {_S} - f; I' = f - gamma*I", "I", "beta*Lambda/(mu*gamma)"),
    "negative binomial incidence": (
        f"f = k*S*log(1 + beta*(I + A)/k); {_S} - f; A' = f - sigma*A; I' = sigma*A - gamma*I",
        "A I", "beta*Lambda*(1/sigma + 1/gamma)/mu"),
    "treatment with a capacity": (
        f"{_S} - beta*S*I; I' = beta*S*I - gamma*I - min(r*I, k)",
        "I", "beta*Lambda/(mu*(gamma + r))"),
    "treatment by cases": (
        f"{_S} - beta*S*I; I' = beta*S*I - gamma*I - if(I <= k, r*I, r*k)",
        "I", "beta*Lambda/(mu*(gamma + r))"),
    "two groups": (
        "S' = mu - mu*S - S*(a*I + b*J); I' = S*(a*I + b*J) - gamma*I;"
        "U' = mu - mu*U - U*(c*I + k*J); J' = U*(c*I + k*J) - gamma*J",
        "I J", "(a + k + sqrt((a - k)^2 + 4*b*c))/(2*gamma)"),
    "predators on infected prey": (
        "S' = r*S*(1 - S/K) - beta*S*I; I' = beta*S*I - gamma*I - a*I*P; P' = q*a*I*P - mu*P",
        "I", "beta*K/gamma"),
    "fixed latency": (
        f"onset = exp(-mu*tau)*beta*S(t - tau)*I(t - tau); {_S} - beta*S*I;"
        "E' = beta*S*I - onset - mu*E; I' = onset - (mu + gamma)*I",
        "I", "beta*Lambda*exp(-mu*tau)/(mu*(mu + gamma))"),
    "fixed infectious period": (
        f"{_S} - beta*S*I; I' = beta*S*I - exp(-mu*tau)*beta*S(t - tau)*I(t - tau) - mu*I",
        "I", "beta*Lambda*(1 - exp(-mu*tau))/mu^2"),
    "Cooke's vector disease": ("y' = b*y(t - tau)*(1 - y) - c*y", "y", "b/c"),
    "gamma latency": (
        f"{_S} - beta*S*I;"
        "I' = integral(gamma_pdf(s, k, c)*exp(-mu*s)*beta*S(t - s)*I(t - s), s, 0, inf) - gamma*I",
        "I", "beta*Lambda*(c/(c + mu))^k/(mu*gamma)"),
}  # fmt: skip


def build(equations, values=VALUES):
    """The system of these equations, with starting values of 1 where they give none."""
    lines = [line.strip() for line in equations.split(";")]
    states = [line.split("'")[0] for line in lines if "'" in line]
    lines += [f"{name}(0) = 1" for name in states if f"{name}(0)" not in equations]
    lines += ["derived = k*gamma"] if "derived" in equations else []
    return parse("\n".join([*(f"{name} = {value}" for name, value in values.items()), *lines]))
