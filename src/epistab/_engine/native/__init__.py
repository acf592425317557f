"""Machine code from SymPy, through LLVM. Nothing here knows about epidemics."""
