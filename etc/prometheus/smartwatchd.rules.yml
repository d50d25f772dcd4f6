# Add this file to rule_files in prometheus.yml. Point runbook_url at your copy of the docs.
groups:
  - name: smartwatchd
    rules:
      - alert: SmartwatchDriveCritical
        expr: smartwatch_drive_level == 3
        labels: {severity: critical}
        annotations:
          summary: "Replace {{ $labels.drive }} on {{ $labels.instance }} now"
          runbook_url: docs/runbook.md#smartwatchdrivecritical

      - alert: SmartwatchDriveWarning
        expr: smartwatch_drive_level == 2
        labels: {severity: warning}
        annotations:
          summary: "Plan the replacement of {{ $labels.drive }} on {{ $labels.instance }}"
          runbook_url: docs/runbook.md#smartwatchdrivewarning

      - alert: SmartwatchArrayAtRisk
        expr: smartwatch_array_drives_at_risk >= 2 unless smartwatch_array_acknowledged == 1
        labels: {severity: critical}
        annotations:
          summary: "Array {{ $labels.array }} on {{ $labels.instance }} has several drives at risk"
          runbook_url: docs/runbook.md#smartwatcharrayatrisk

      - alert: SmartwatchArrayDegraded
        expr: |
          (smartwatch_array_missing_members > 0 or smartwatch_array_running == 0)
          unless smartwatch_array_acknowledged == 1
        labels: {severity: critical}
        annotations:
          summary: "Array {{ $labels.array }} on {{ $labels.instance }} is degraded or has stopped"
          runbook_url: docs/runbook.md#smartwatcharraydegraded

      - alert: SmartwatchSharedErrors
        expr: smartwatch_shared_error_drives > 0
        labels: {severity: warning}
        annotations:
          summary: "{{ $value }} drives on {{ $labels.instance }} have had errors at once"
          runbook_url: docs/runbook.md#smartwatchsharederrors

      - alert: SmartwatchSourceLost
        expr: smartwatch_source_ok == 0 and max_over_time(smartwatch_source_ok[30d]) == 1
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "smartwatchd on {{ $labels.instance }} can no longer read {{ $labels.source }}"
          runbook_url: docs/runbook.md#smartwatchsourcelost

      # Three or more lost drives are one alert, and so is a drive that keeps dropping out.
      - alert: SmartwatchManyDrivesLost
        expr: |
          count by (job, instance) (
            smartwatch_drive_state{state=~"missing|unreadable"} == 1
            unless on (instance, drive) smartwatch_drive_unseen_excused == 1) >= 3
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "{{ $value }} drives on {{ $labels.instance }} are missing or unreadable"
          runbook_url: docs/runbook.md#smartwatchmanydriveslost

      - alert: SmartwatchDriveUnreadable
        expr: |
          (smartwatch_drive_state{state="unreadable"} == 1
            or (smartwatch_drive_state{state="read"} == 1
              unless on (instance, drive) smartwatch_drive_level))
          unless on (instance, drive) smartwatch_drive_unseen_excused == 1
          unless on (instance) count by (instance) (
            smartwatch_drive_state{state=~"missing|unreadable"} == 1
            unless on (instance, drive) smartwatch_drive_unseen_excused == 1) >= 3
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.drive }} on {{ $labels.instance }} cannot be read"
          runbook_url: docs/runbook.md#smartwatchdriveunreadable

      - alert: SmartwatchDriveStale
        expr: |
          smartwatch_drive_stale == 1
          unless on (instance, drive) smartwatch_drive_unseen_excused == 1
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.drive }} on {{ $labels.instance }} has not been read for too long"
          runbook_url: docs/runbook.md#smartwatchdrivestale

      - alert: SmartwatchDriveMissing
        expr: |
          smartwatch_drive_state{state="missing"} == 1
          unless on (instance, drive) smartwatch_drive_unseen_excused == 1
          unless on (instance, drive) (smartwatch_drive_finding_level{topic="dropouts"}
            and on (instance, drive) time() - smartwatch_drive_last_read_timestamp_seconds < 3600)
          unless on (instance) count by (instance) (
            smartwatch_drive_state{state=~"missing|unreadable"} == 1
            unless on (instance, drive) smartwatch_drive_unseen_excused == 1) >= 3
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.drive }} on {{ $labels.instance }} has vanished"
          runbook_url: docs/runbook.md#smartwatchdrivemissing

      - alert: SmartwatchDriveWear
        expr: smartwatch_drive_finding_level{topic="wear"} > 0
        labels: {severity: info}
        annotations:
          summary: "{{ $labels.drive }} on {{ $labels.instance }} is wearing out"
          runbook_url: docs/runbook.md#smartwatchdrivewear

      - alert: SmartwatchDriveHot
        expr: smartwatch_drive_finding_level{topic="heat"} > 0
        for: 15m
        labels: {severity: info}
        annotations:
          summary: "{{ $labels.drive }} on {{ $labels.instance }} is running hot"
          runbook_url: docs/runbook.md#smartwatchdrivehot

      - alert: SmartwatchDriveCable
        expr: smartwatch_drive_finding_level{topic="cable"} > 0
        labels: {severity: info}
        annotations:
          summary: "Check the cable of {{ $labels.drive }} on {{ $labels.instance }}"
          runbook_url: docs/runbook.md#smartwatchdrivecable

      - alert: SmartwatchDown
        expr: up == 0 and on (job, instance) max_over_time(smartwatch_build_info[30d])
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "smartwatchd on {{ $labels.instance }} is down"
          runbook_url: docs/runbook.md#smartwatchdown

      - alert: SmartwatchStalled
        expr: time() - smartwatch_last_round_timestamp_seconds > 3 * smartwatch_poll_interval_seconds + 300
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "smartwatchd on {{ $labels.instance }} has stopped polling"
          runbook_url: docs/runbook.md#smartwatchstalled

      - alert: SmartwatchCannotStore
        expr: smartwatch_store_ok == 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "smartwatchd on {{ $labels.instance }} cannot store its history"
          runbook_url: docs/runbook.md#smartwatchcannotstore

      - alert: SmartwatchHistoryDamaged
        expr: time() - smartwatch_history_damaged_timestamp_seconds < 86400
        labels: {severity: warning}
        annotations:
          summary: "The history on {{ $labels.instance }} was damaged or deleted"
          runbook_url: docs/runbook.md#smartwatchhistorydamaged

      - alert: SmartwatchCannotScan
        expr: smartwatch_scan_ok == 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "smartwatchd on {{ $labels.instance }} finds no drives"
          runbook_url: docs/runbook.md#smartwatchcannotscan

      - alert: SmartwatchCannotAlert
        expr: smartwatch_alerts_undelivered > 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "smartwatchd on {{ $labels.instance }} cannot deliver its alerts"
          runbook_url: docs/runbook.md#smartwatchcannotalert
