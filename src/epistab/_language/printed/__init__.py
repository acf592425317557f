"""What equations from print need, whether they come as LaTeX or as text copied from a PDF."""
