# promtool test rules infra/prometheus/alerts.test.yml
rule_files: [alerts.yml]
tests:
  - interval: 1m
    input_series:
      - {series: 'brakeline_job_failed{mode="run",out="/o"}', values: 0x59 1x1700}
      - {series: 'brakeline_job_last_success_timestamp_seconds{mode="run",out="/o"}', values: 0x1760}
      - {series: 'brakeline_job_updated_timestamp_seconds{mode="watch",out="/killed"}', values: 0x20}
      - {series: 'brakeline_job_running{mode="watch",out="/killed"}', values: 1x20}
      - {series: 'brakeline_job_updated_timestamp_seconds{mode="watch",out="/stopped"}', values: 0x20}
      - {series: 'brakeline_job_running{mode="watch",out="/stopped"}', values: 0x20}
    alert_rule_test:
      - {eval_time: 30m, alertname: BrakelineNightFailed}
      - eval_time: 2h
        alertname: BrakelineNightFailed
        exp_alerts:
          - exp_labels: {mode: run, out: /o}
            exp_annotations: {summary: The nightly job on /o failed. status/run.json there has the cause.}
      - {eval_time: 25h, alertname: BrakelineNightStale}
      - eval_time: 27h
        alertname: BrakelineNightStale
        exp_alerts:
          - exp_labels: {mode: run, out: /o}
            exp_annotations: {summary: No nightly job on /o has succeeded for 26 hours.}
      - eval_time: 10m
        alertname: BrakelineStreamSilent
        exp_alerts:
          - exp_labels: {mode: watch, out: /killed}
            exp_annotations: {summary: "The stream on /killed was not stopped, but has not reported for 5 minutes."}
