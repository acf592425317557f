"""A system of equations from a whole paper, in LaTeX or in Markdown, as model text.

document, with macros -> displays -> systems, with statements -> text. These only find the
equations. `latex` reads them, as it does those in a model file.
"""
