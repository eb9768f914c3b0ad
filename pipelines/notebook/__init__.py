"""`brakeline.judge`: the job's steps for one log, without Beam."""
