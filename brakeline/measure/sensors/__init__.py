"""What faulty sensors and loggers do to a log, and how each fault is found."""
