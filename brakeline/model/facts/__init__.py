"""Every fact about a run, declared once. `registry` gathers them."""
