"""How a judged run shows itself in a notebook."""
