"""From valid runs to cases, scores, flags and the next runs to drive."""
