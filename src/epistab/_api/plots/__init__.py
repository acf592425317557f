"""The `plot` methods of the results, with the choices that each offers."""
