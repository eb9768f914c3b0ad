"""False reaction: scenarios in which the system must neither warn nor brake."""
