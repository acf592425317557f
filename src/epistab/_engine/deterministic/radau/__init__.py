"""The machine code of the adaptive solver. It knows no model, so it is compiled once for all."""
