"""What the uninfected do without infection, and the equations of a rare infection there."""
