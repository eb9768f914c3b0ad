"""The words, rules and tables that all other packages share."""
