"""The official result form, in the layout of the bicycle method's attached table 2."""
