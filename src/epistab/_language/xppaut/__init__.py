"""XPPAUT's .ode files. One is read by writing it as model text, which is then parsed as any other.

lines -> declarations, with formulas -> meaning -> text. The rules are those of XPPAUT's manual
("Structure of ODE files") and, where it is silent, of what version 6.11 does.
"""
