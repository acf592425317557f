"""Random XPPAUT files and papers: one that uses most of what is read, with some pieces changed."""

import random
import re

_ODE = r"""# hosts in two stages
par beta=0.5,gamma=0.2 tau=2,sig=0.1
number mu=.05
!r0=beta/gamma
wiener w
f(x,y)=x*y/(1+y^2)
n=s+sum(0,1)of(shift(i1,i'))
ds/dt=mu-beta*f(s,delay(i1,tau))/n-mu*s+sig*s*w
i1'=beta*f(s,i1)*heav(t-1)-if((s>1)&(t<3))then(gamma)else(0)*i1
i[2..3]'=i[j-1]-i[j]+int{exp(-t)#s} \
  -log10(2)*i[j]
aux total=n
init s=0.99,i1=0.01
i1(0)=0.01
global 1 t-5 {s=s/2;beta=1}
set slow {beta=0.1,s=1}
@ meth=euler,total=10
done
"""
_PAPER = r"""\documentclass{article}
\newcommand{\der}[2][t]{\frac{d#2}{d#1}} \def\inc#1{\beta #1 I} \let\g\gamma
\begin{document} \section{Model} % a comment
\begin{subequations}\label{sir}\begin{align}
\der{S} &= A - \inc S / N - \mu S, \\ \der{I} &= \inc{S}/N - f(I) \nonumber
\end{align}\end{subequations}
(1)
where $N = S + I$, \[ f(I) = \g I \] and A = 0.9, $\mu = \g = 0.1$, $(S(0), I(0)) = (1, 0.1)$.
\begin{tabular}{ll} $\beta$ & $5\times10^{-1}$ per day \\ \end{tabular} \verb|$$|
\end{document}
"""
_PIECE = re.compile(r"\\[A-Za-z]+|\w+|\s+|.")
_EXTRA = ["1e999", "9" * 30, "0", "t", "dt", "dW", "pi", "\n", "$$", "é", "\x1b", r"\input{x}"]


def _damaged(text, seed):
    chooser = random.Random(seed)
    pieces = _PIECE.findall(text)
    for _ in range(chooser.randint(1, 3)):
        at = chooser.randrange(len(pieces))
        other = chooser.choice(chooser.choice([pieces, pieces, _EXTRA]))
        pieces[at] = chooser.choice(["", other, other + pieces[at]])
    return "".join(pieces)


def ode_text(seed):
    return _damaged(_ODE, seed)


def paper_text(seed):
    return _damaged(_PAPER, seed)
