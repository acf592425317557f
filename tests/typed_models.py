"""Models of the literature, typed in the manner of their papers. The values are for the tests."""

VIRUS = """
title: HIV with intracellular delay and CTL
λ = 10
d = 0.01
β = 0.0002
a = 0.5
p = 0.05
k = 50
u = 3
c = 0.01
b = 0.2
m = 0.1
τ = 1.5
dx/dt = λ - d x - β x v
dy/dt = β exp(-m τ) x(t-τ) v(t-τ) - a y - p y z
dv/dt = k y - u v
dz/dt = c y z - b z
x(0) = 1000
y(0) = 0
v(0) = 1
z(0) = 1
"""

CHOLERA = """
title: Cholera with a hyperinfectious reservoir
N = 10000
b = 1/(30*365)
beta_L = 1.5/7
beta_H = 1.5/7
kappa_L = 10^6
kappa_H = kappa_L/700
gamma = 1/5
xi = 10
chi = 24/5
delta_L = 1/30
dS/dt = b*N - beta_L*S*B_L/(kappa_L + B_L) - beta_H*S*B_H/(kappa_H + B_H) - b*S
dI/dt = beta_L*S*B_L/(kappa_L + B_L) + beta_H*S*B_H/(kappa_H + B_H) - (gamma + b)*I
dR/dt = gamma*I - b*R
dB_H/dt = xi*I - chi*B_H
dB_L/dt = chi*B_H - delta_L*B_L
S(0) = N - 1
I(0) = 1
R(0) = 0
B_H(0) = 0
B_L(0) = 0
"""

TUBERCULOSIS = """
title: TB with exogenous reinfection
Lambda = 417
mu = 0.0167
beta = 0.5
c = 20
p = 0.4
k = 0.005
r = 2
d = 0.1
sigma = 0.9
N = S + E + I + T
S' = Lambda - beta*c*S*I/N - mu*S
E' = beta*c*S*I/N - p*beta*c*E*I/N - (mu + k)*E + sigma*beta*c*T*I/N
I' = p*beta*c*E*I/N + k*E - (mu + r + d)*I
T' = r*I - sigma*beta*c*T*I/N - mu*T
S(0) = 20000
E(0) = 4000
I(0) = 100
T(0) = 0
"""

EBOLA = """
title: Ebola with hospitals and funerals
N = 200000
beta_I = 0.588/7
beta_H = 0.794/7
beta_F = 7.653/7
alpha = 1/7
gamma_h = 1/5
gamma_d = 1/9.6
gamma_i = 1/10
gamma_f = 1/2
gamma_dh = 1/4.6
gamma_ih = 1/5
theta = 0.67
delta = 0.8
S -> E: (beta_I*S*I + beta_H*S*H + beta_F*S*F)/N
E -> I: alpha*E
I -> H: gamma_h*theta*I
H -> F: gamma_dh*delta*H
F -> R: gamma_f*F
I -> R: gamma_i*(1 - theta)*(1 - delta)*I
I -> F: delta*(1 - theta)*gamma_d*I
H -> R: gamma_ih*(1 - delta)*H
S(0) = N - 3
I(0) = 3
E(0) = 0
H(0) = 0
F(0) = 0
R(0) = 0
"""

LEVY = """
title: SIQR with Levy jumps
A = 0.3
beta = 0.5
mu = 0.1
gamma = 0.2
delta = 0.3
alpha = 0.1
eps = 0.2
sigma_2 = 0.3
eta = -0.2
nu = 1.5
dS(t) = [A - beta*S(t)*I(t) - mu*S(t)]dt
dI(t) = [beta*S(t)*I(t) - (mu + alpha + delta + gamma)*I(t)]dt
    + sigma_2*I(t) dB_2(t) + eta*I(t-) (dN(t) - nu dt)
dQ(t) = [delta*I(t) - (mu + alpha + eps)*Q(t)]dt
dR(t) = [gamma*I(t) + eps*Q(t) - mu*R(t)]dt
jumps N: nu
S(0) = 2
I(0) = 0.5
Q(0) = 0
R(0) = 0
"""

SWITCHING = """
title: SIS with regime switching
N = 100
regime r: [[-0.6, 0.6], [0.9, -0.9]]
beta = by_regime(r, 0.001, 0.012)
mu = by_regime(r, 0.45, 0.05)
gamma = by_regime(r, 0.2, 0.1)
dI/dt = I*(beta*(N - I) - mu - gamma)
I(0) = 10
"""

PULSES = """
title: SIR with pulse vaccination
m = 0.02
beta = 1800
g = 100
p = 0.5
T = 2
dS/dt = m - (beta*I + m)*S
dI/dt = beta*I*S - (m + g)*I
dR/dt = g*I - m*R
index k: 1..20
at t = k*T: S = (1 - p)*S, R = R + p*S
S(0) = 0.055
I(0) = 0.0001
R(0) = 1 - S(0) - I(0)
"""

DENGUE = """
title: Dengue with two delays
N_h = 10000
A = 5000
b = 0.5
beta_h = 0.4
beta_v = 0.4
mu_h = 1/(70*365)
mu_v = 0.1
gamma = 1/7
tau_h = 5
tau_v = 10
S_h'(t) = mu_h*N_h - b*beta_h*S_h(t)*I_v(t)/N_h - mu_h*S_h(t)
I_h'(t) = b*beta_h*exp(-mu_h*tau_h)*S_h(t-tau_h)*I_v(t-tau_h)/N_h - (mu_h + gamma)*I_h(t)
S_v'(t) = A - b*beta_v*S_v(t)*I_h(t)/N_h - mu_v*S_v(t)
I_v'(t) = b*beta_v*exp(-mu_v*tau_v)*S_v(t-tau_v)*I_h(t-tau_v)/N_h - mu_v*I_v(t)
S_h(0) = 9990
I_h(0) = 10
S_v(0) = A/mu_v
I_v(0) = 0
"""

LOG_OU = """
title: SEIR with a log-Ornstein-Uhlenbeck contact rate
Lambda = 0.1
mu = 0.1
betabar = 0.6
theta = 0.5
xi = 0.4
sigma = 0.3
gamma = 0.2
dx = theta*(ln(betabar) - x) dt + xi dB(t)
beta = exp(x)
dS = (Lambda - beta*S*I - mu*S) dt
dE = (beta*S*I - (mu + sigma)*E) dt
dI = (sigma*E - (mu + gamma)*I) dt
dR = (gamma*I - mu*R) dt
x(0) = ln(betabar)
S(0) = 0.9
E(0) = 0.05
I(0) = 0.05
R(0) = 0
real: x
"""

PATCHES = """
title: Two-patch SIS with travel
beta1 = 0.5
beta2 = 0.1
gamma1 = 0.2
gamma2 = 0.3
d_S = 0.1
d_I = 0.05
dS1/dt = d_S*(S2 - S1) - beta1*S1*I1/(S1 + I1) + gamma1*I1
dS2/dt = d_S*(S1 - S2) - beta2*S2*I2/(S2 + I2) + gamma2*I2
dI1/dt = d_I*(I2 - I1) + beta1*S1*I1/(S1 + I1) - gamma1*I1
dI2/dt = d_I*(I1 - I2) + beta2*S2*I2/(S2 + I2) - gamma2*I2
S1(0) = 590
S2(0) = 400
I1(0) = 10
I2(0) = 0
"""

BLOWFLIES = """
title: Nicholson's blowflies
P = 8
delta = 0.175
a = 0.002
tau = 15
N'(t) = -delta N(t) + P N(t - tau) exp(-a N(t - tau))
N(0) = 100
infected: N
"""
