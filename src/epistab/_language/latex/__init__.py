"""From LaTeX to the tokens that the same statements have when they are typed."""
