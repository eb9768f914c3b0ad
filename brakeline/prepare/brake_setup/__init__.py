"""The brake robot's settings D4 and F4, by appendix C of the bicycle method."""
