groups:
  - name: brakeline
    rules:
      - alert: BrakelineNightFailed
        expr: brakeline_job_failed{mode="run"} == 1
        annotations:
          summary: "The nightly job on {{ $labels.out }} failed. status/run.json there has the cause."
      # A job that was killed, or never started, reports nothing.
      - alert: BrakelineNightStale
        expr: time() - brakeline_job_last_success_timestamp_seconds{mode="run"} > 26 * 3600
        annotations:
          summary: "No nightly job on {{ $labels.out }} has succeeded for 26 hours."
      - alert: BrakelineNightMissing
        expr: absent(brakeline_job_failed{mode="run"})
        for: 26h
        annotations:
          summary: "No nightly job reports. Check its timer and its --metrics-dir."
      - alert: BrakelineStreamHeldUp
        expr: brakeline_job_failed{mode="watch"} == 1
        for: 5m
        annotations:
          summary: "The stream on {{ $labels.out }} cannot publish. status/watch.json there has the cause."
      - alert: BrakelineStreamSilent
        expr: time() - brakeline_job_updated_timestamp_seconds{mode="watch"} > 300 and brakeline_job_running == 1
        annotations:
          summary: "The stream on {{ $labels.out }} was not stopped, but has not reported for 5 minutes."
