"""The declaration of each published table."""
