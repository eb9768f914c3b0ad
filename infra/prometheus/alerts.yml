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
      # Each restart reports again, so such a stream is never silent.
      - alert: BrakelineStreamDying
        expr: brakeline_job_updates_killed >= 2
        annotations:
          summary: "The stream on {{ $labels.out }} dies in every update. Check its memory limit and the system's log."
      # Each job reports the release that was current at its time, so only the latest report counts.
      - record: out:brakeline_latest_report
        expr: topk by (out) (1, brakeline_job_updated_timestamp_seconds)
      - alert: BrakelineFilesUnreadable
        expr: max by (out) (brakeline_release_files_unreadable and out:brakeline_latest_report) > 0
        for: 15m
        annotations:
          summary: "Some input files of {{ $labels.out }} cannot be opened. `brakeline show rejects` names them."
      - alert: BrakelineSignedResultChanged
        expr: max by (out) (brakeline_release_changed_since_signed and out:brakeline_latest_report) > 0
        annotations:
          summary: "A signed result in {{ $labels.out }} has changed. See `brakeline diff signed`, then undo the change or sign again."
      - alert: BrakelineCopiesBehind
        expr: max by (out) (brakeline_release_copies_behind and out:brakeline_latest_report) > 0
        for: 1h
        annotations:
          summary: "{{ $labels.out }}/current shows an earlier release. Close the program that has a file open there."
