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
        expr: smartwatch_array_drives_at_risk >= 2
        labels: {severity: critical}
        annotations:
          summary: "Array {{ $labels.array }} on {{ $labels.instance }} has several drives at risk"
          runbook_url: docs/runbook.md#smartwatcharrayatrisk

      - alert: SmartwatchDriveUnreadable
        expr: smartwatch_drive_state{state="unreadable"} == 1
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.drive }} on {{ $labels.instance }} cannot be read"
          runbook_url: docs/runbook.md#smartwatchdriveunreadable

      - alert: SmartwatchDriveStale
        expr: smartwatch_drive_stale == 1
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.drive }} on {{ $labels.instance }} has not been read for too long"
          runbook_url: docs/runbook.md#smartwatchdrivestale

      - alert: SmartwatchDriveMissing
        expr: smartwatch_drive_state{state="missing"} == 1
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
