"""Where the target is and how it moves: one file for each kind of scenario, behind one interface."""
