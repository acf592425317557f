"""Everything about a model in one document, as HTML or LaTeX."""
