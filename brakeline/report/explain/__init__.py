"""Why a run got its verdict and a vehicle its score, from a release alone."""
