"""Run the jobs on Apache Flink, through Beam's job server."""
