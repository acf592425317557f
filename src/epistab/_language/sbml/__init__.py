"""SBML in and out. A file is read by writing it as model text, which is then parsed as any other.

document -> network -> roles -> events -> text is the way in, and export the way out.
"""
