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
  # The stream on /mended has reported since the night that found the faults.
  - interval: 1m
    input_series:
      - {series: 'brakeline_job_updates_killed{mode="watch",out="/o"}', values: 0 1 2x70}
      - {series: 'brakeline_job_updated_timestamp_seconds{mode="run",out="/o"}', values: 0x70}
      - {series: 'brakeline_release_files_unreadable{mode="run",out="/o"}', values: 3x70}
      - {series: 'brakeline_release_changed_since_signed{mode="run",out="/o"}', values: 1x70}
      - {series: 'brakeline_release_copies_behind{mode="run",out="/o"}', values: 1x70}
      - {series: 'brakeline_job_updated_timestamp_seconds{mode="run",out="/mended"}', values: 0x70}
      - {series: 'brakeline_release_files_unreadable{mode="run",out="/mended"}', values: 3x70}
      - {series: 'brakeline_release_changed_since_signed{mode="run",out="/mended"}', values: 1x70}
      - {series: 'brakeline_job_updated_timestamp_seconds{mode="watch",out="/mended"}', values: 1+60x70}
      - {series: 'brakeline_release_files_unreadable{mode="watch",out="/mended"}', values: 0x70}
      - {series: 'brakeline_release_changed_since_signed{mode="watch",out="/mended"}', values: 0x70}
    alert_rule_test:
      - {eval_time: 1m, alertname: BrakelineStreamDying}
      - eval_time: 2m
        alertname: BrakelineStreamDying
        exp_alerts:
          - exp_labels: {mode: watch, out: /o}
            exp_annotations: {summary: "The stream on /o dies in every update. Check its memory limit and the system's log."}
      - {eval_time: 10m, alertname: BrakelineFilesUnreadable}
      - eval_time: 20m
        alertname: BrakelineFilesUnreadable
        exp_alerts:
          - exp_labels: {out: /o}
            exp_annotations: {summary: "Some input files of /o cannot be opened. `brakeline show rejects` names them."}
      - eval_time: 2m
        alertname: BrakelineSignedResultChanged
        exp_alerts:
          - exp_labels: {out: /o}
            exp_annotations: {summary: "A signed result in /o has changed. See `brakeline diff signed`, then undo the change or sign again."}
      - eval_time: 65m
        alertname: BrakelineCopiesBehind
        exp_alerts:
          - exp_labels: {out: /o}
            exp_annotations: {summary: "/o/current shows an earlier release. Close the program that has a file open there."}
