"""The public calls and the objects they return."""
