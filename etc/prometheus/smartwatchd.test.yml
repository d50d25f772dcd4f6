# promtool test rules smartwatchd.test.yml
# In each case the host "nas" should fire, and the other hosts should not.
rule_files: [smartwatchd.rules.yml]
tests:
  - name: SmartwatchDriveCritical
    interval: 1m
    input_series:
      - series: smartwatch_drive_level{drive="D", instance="nas"}
        values: 3+0x30
      - series: smartwatch_drive_level{drive="D", instance="quiet"}
        values: 2+0x30
    alert_rule_test:
      - alertname: SmartwatchDriveCritical
        eval_time: 25m
        exp_alerts:
          - exp_labels: {severity: critical, drive: D, instance: nas}
            exp_annotations:
              summary: Replace D on nas now
              runbook_url: docs/runbook.md#smartwatchdrivecritical

  - name: SmartwatchDriveWarning
    interval: 1m
    input_series:
      - series: smartwatch_drive_level{drive="D", instance="nas"}
        values: 2+0x30
      - series: smartwatch_drive_level{drive="D", instance="quiet"}
        values: 1+0x30
    alert_rule_test:
      - alertname: SmartwatchDriveWarning
        eval_time: 25m
        exp_alerts:
          - exp_labels: {severity: warning, drive: D, instance: nas}
            exp_annotations:
              summary: Plan the replacement of D on nas
              runbook_url: docs/runbook.md#smartwatchdrivewarning

  - name: SmartwatchArrayAtRisk
    interval: 1m
    input_series:
      - series: smartwatch_array_drives_at_risk{array="tank", instance="nas"}
        values: 2+0x30
      - series: smartwatch_array_drives_at_risk{array="tank", instance="quiet"}
        values: 1+0x30
      - series: smartwatch_array_drives_at_risk{array="tank", instance="acked"}
        values: 2+0x30
      - series: smartwatch_array_acknowledged{array="tank", instance="acked"}
        values: 1+0x30
    alert_rule_test:
      - alertname: SmartwatchArrayAtRisk
        eval_time: 25m
        exp_alerts:
          - exp_labels: {severity: critical, array: tank, instance: nas}
            exp_annotations:
              summary: Array tank on nas has several drives at risk
              runbook_url: docs/runbook.md#smartwatcharrayatrisk

  - name: SmartwatchManyDrivesLost
    interval: 1m
    input_series:
      - series: smartwatch_drive_state{drive="A", instance="nas", state="missing"}
        values: 1+0x30
      - series: smartwatch_drive_state{drive="B", instance="nas", state="missing"}
        values: 1+0x30
      - series: smartwatch_drive_state{drive="C", instance="nas", state="unreadable"}
        values: 1+0x30
      - series: smartwatch_drive_state{drive="A", instance="quiet", state="missing"}
        values: 1+0x30
      - series: smartwatch_drive_state{drive="B", instance="quiet", state="missing"}
        values: 1+0x30
      - series: smartwatch_drive_state{drive="C", instance="quiet", state="missing"}
        values: 1+0x30
      - series: smartwatch_drive_unseen_excused{drive="C", instance="quiet"}
        values: 1+0x30
    alert_rule_test:
      - alertname: SmartwatchManyDrivesLost
        eval_time: 25m
        exp_alerts:
          - exp_labels: {severity: critical, instance: nas}
            exp_annotations:
              summary: 3 drives on nas are missing or unreadable
              runbook_url: docs/runbook.md#smartwatchmanydriveslost

  - name: SmartwatchDriveUnreadable
    interval: 1m
    input_series:
      - series: smartwatch_drive_state{drive="D", instance="nas", state="unreadable"}
        values: 1+0x30
      - series: smartwatch_drive_state{drive="D", instance="quiet", state="asleep"}
        values: 1+0x30
      - series: smartwatch_drive_state{drive="D", instance="acked", state="unreadable"}
        values: 1+0x30
      - series: smartwatch_drive_unseen_excused{drive="D", instance="acked"}
        values: 1+0x30
      - series: smartwatch_drive_state{drive="A", instance="many", state="unreadable"}
        values: 1+0x30
      - series: smartwatch_drive_state{drive="B", instance="many", state="unreadable"}
        values: 1+0x30
      - series: smartwatch_drive_state{drive="C", instance="many", state="unreadable"}
        values: 1+0x30
      - series: smartwatch_drive_state{drive="D", instance="judged", state="read"}
        values: 1+0x30
      - series: smartwatch_drive_level{drive="D", instance="judged"}
        values: 0+0x30
    alert_rule_test:
      - alertname: SmartwatchDriveUnreadable
        eval_time: 25m
        exp_alerts:
          - exp_labels: {severity: warning, drive: D, instance: nas, state: unreadable}
            exp_annotations:
              summary: D on nas cannot be read
              runbook_url: docs/runbook.md#smartwatchdriveunreadable

  - name: SmartwatchDriveStale
    interval: 1m
    input_series:
      - series: smartwatch_drive_stale{drive="D", instance="nas"}
        values: 1+0x30
      - series: smartwatch_drive_stale{drive="D", instance="quiet"}
        values: 0+0x30
      - series: smartwatch_drive_stale{drive="D", instance="acked"}
        values: 1+0x30
      - series: smartwatch_drive_unseen_excused{drive="D", instance="acked"}
        values: 1+0x30
    alert_rule_test:
      - alertname: SmartwatchDriveStale
        eval_time: 25m
        exp_alerts:
          - exp_labels: {severity: warning, drive: D, instance: nas}
            exp_annotations:
              summary: D on nas has not been read for too long
              runbook_url: docs/runbook.md#smartwatchdrivestale

  - name: SmartwatchDriveMissing
    interval: 1m
    input_series:
      - series: smartwatch_drive_state{drive="D", instance="nas", state="missing"}
        values: 1+0x30
      - series: smartwatch_drive_state{drive="D", instance="quiet", state="missing"}
        values: 0+0x30
      - series: smartwatch_drive_state{drive="D", instance="removable", state="missing"}
        values: 1+0x30
      - series: smartwatch_drive_unseen_excused{drive="D", instance="removable"}
        values: 1+0x30
      - series: smartwatch_drive_state{drive="A", instance="many", state="missing"}
        values: 1+0x30
      - series: smartwatch_drive_state{drive="B", instance="many", state="missing"}
        values: 1+0x30
      - series: smartwatch_drive_state{drive="C", instance="many", state="missing"}
        values: 1+0x30
      - series: smartwatch_drive_state{drive="D", instance="flapping", state="missing"}
        values: 1+0x30
      - series: smartwatch_drive_finding_level{drive="D", instance="flapping", topic="dropouts"}
        values: 2+0x30
      - series: smartwatch_drive_last_read_timestamp_seconds{drive="D", instance="flapping"}
        values: 0+0x30
    alert_rule_test:
      - alertname: SmartwatchDriveMissing
        eval_time: 25m
        exp_alerts:
          - exp_labels: {severity: warning, drive: D, instance: nas, state: missing}
            exp_annotations:
              summary: D on nas has vanished
              runbook_url: docs/runbook.md#smartwatchdrivemissing

  - name: SmartwatchDriveWear
    interval: 1m
    input_series:
      - series: smartwatch_drive_finding_level{drive="D", instance="nas", topic="wear"}
        values: 1+0x30
      - series: smartwatch_drive_finding_level{drive="D", instance="quiet", topic="heat"}
        values: 1+0x30
    alert_rule_test:
      - alertname: SmartwatchDriveWear
        eval_time: 25m
        exp_alerts:
          - exp_labels: {severity: info, drive: D, instance: nas, topic: wear}
            exp_annotations:
              summary: D on nas is wearing out
              runbook_url: docs/runbook.md#smartwatchdrivewear

  - name: SmartwatchDriveHot
    interval: 1m
    input_series:
      - series: smartwatch_drive_finding_level{drive="D", instance="nas", topic="heat"}
        values: 1+0x30
      - series: smartwatch_drive_finding_level{drive="D", instance="quiet", topic="cable"}
        values: 1+0x30
    alert_rule_test:
      - alertname: SmartwatchDriveHot
        eval_time: 25m
        exp_alerts:
          - exp_labels: {severity: info, drive: D, instance: nas, topic: heat}
            exp_annotations:
              summary: D on nas is running hot
              runbook_url: docs/runbook.md#smartwatchdrivehot

  - name: SmartwatchDriveCable
    interval: 1m
    input_series:
      - series: smartwatch_drive_finding_level{drive="D", instance="nas", topic="cable"}
        values: 1+0x30
      - series: smartwatch_drive_finding_level{drive="D", instance="quiet", topic="damage"}
        values: 1+0x30
    alert_rule_test:
      - alertname: SmartwatchDriveCable
        eval_time: 25m
        exp_alerts:
          - exp_labels: {severity: info, drive: D, instance: nas, topic: cable}
            exp_annotations:
              summary: Check the cable of D on nas
              runbook_url: docs/runbook.md#smartwatchdrivecable

  - name: SmartwatchDown
    interval: 1m
    input_series:
      - series: up{instance="nas"}
        values: 0+0x30
      - series: smartwatch_build_info{instance="nas"}
        values: 1 stale
      - series: up{instance="quiet"}
        values: 0+0x30
    alert_rule_test:
      - alertname: SmartwatchDown
        eval_time: 25m
        exp_alerts:
          - exp_labels: {severity: critical, instance: nas}
            exp_annotations:
              summary: smartwatchd on nas is down
              runbook_url: docs/runbook.md#smartwatchdown

  - name: SmartwatchStalled
    interval: 1m
    input_series:
      - series: smartwatch_last_round_timestamp_seconds{instance="nas"}
        values: 0+0x30
      - series: smartwatch_poll_interval_seconds{instance="nas"}
        values: 60+0x30
      - series: smartwatch_last_round_timestamp_seconds{instance="quiet"}
        values: 0+60x30
      - series: smartwatch_poll_interval_seconds{instance="quiet"}
        values: 60+0x30
    alert_rule_test:
      - alertname: SmartwatchStalled
        eval_time: 25m
        exp_alerts:
          - exp_labels: {severity: critical, instance: nas}
            exp_annotations:
              summary: smartwatchd on nas has stopped polling
              runbook_url: docs/runbook.md#smartwatchstalled

  - name: SmartwatchCannotStore
    interval: 1m
    input_series:
      - series: smartwatch_store_ok{instance="nas"}
        values: 0+0x30
      - series: smartwatch_store_ok{instance="quiet"}
        values: 1+0x30
    alert_rule_test:
      - alertname: SmartwatchCannotStore
        eval_time: 25m
        exp_alerts:
          - exp_labels: {severity: warning, instance: nas}
            exp_annotations:
              summary: smartwatchd on nas cannot store its history
              runbook_url: docs/runbook.md#smartwatchcannotstore

  - name: SmartwatchHistoryDamaged
    interval: 1m
    input_series:
      - series: smartwatch_history_damaged_timestamp_seconds{instance="nas"}
        values: 0+0x30
      - series: smartwatch_history_damaged_timestamp_seconds{instance="quiet"}
        values: -90000+0x30
    alert_rule_test:
      - alertname: SmartwatchHistoryDamaged
        eval_time: 25m
        exp_alerts:
          - exp_labels: {severity: warning, instance: nas}
            exp_annotations:
              summary: The history on nas was damaged or deleted
              runbook_url: docs/runbook.md#smartwatchhistorydamaged

  - name: SmartwatchCannotScan
    interval: 1m
    input_series:
      - series: smartwatch_scan_ok{instance="nas"}
        values: 0+0x30
      - series: smartwatch_scan_ok{instance="quiet"}
        values: 1+0x30
    alert_rule_test:
      - alertname: SmartwatchCannotScan
        eval_time: 25m
        exp_alerts:
          - exp_labels: {severity: warning, instance: nas}
            exp_annotations:
              summary: smartwatchd on nas finds no drives
              runbook_url: docs/runbook.md#smartwatchcannotscan

  - name: SmartwatchCannotAlert
    interval: 1m
    input_series:
      - series: smartwatch_alerts_undelivered{instance="nas"}
        values: 1+0x30
      - series: smartwatch_alerts_undelivered{instance="quiet"}
        values: 0+0x30
    alert_rule_test:
      - alertname: SmartwatchCannotAlert
        eval_time: 25m
        exp_alerts:
          - exp_labels: {severity: warning, instance: nas}
            exp_annotations:
              summary: smartwatchd on nas cannot deliver its alerts
              runbook_url: docs/runbook.md#smartwatchcannotalert

  - name: SmartwatchArrayDegraded
    interval: 1m
    input_series:
      - series: smartwatch_array_missing_members{array="tank", instance="nas"}
        values: 1+0x30
      - series: smartwatch_array_running{array="tank", instance="quiet"}
        values: 1+0x30
      - series: smartwatch_array_running{array="tank", instance="acked"}
        values: 0+0x30
      - series: smartwatch_array_acknowledged{array="tank", instance="acked"}
        values: 1+0x30
    alert_rule_test:
      - alertname: SmartwatchArrayDegraded
        eval_time: 25m
        exp_alerts:
          - exp_labels: {severity: critical, array: tank, instance: nas}
            exp_annotations:
              summary: Array tank on nas is degraded or has stopped
              runbook_url: docs/runbook.md#smartwatcharraydegraded

  - name: SmartwatchSharedErrors
    interval: 1m
    input_series:
      - series: smartwatch_shared_error_drives{instance="nas"}
        values: 4+0x30
      - series: smartwatch_shared_error_drives{instance="acked"}
        values: 0+0x30
    alert_rule_test:
      - alertname: SmartwatchSharedErrors
        eval_time: 25m
        exp_alerts:
          - exp_labels: {severity: warning, instance: nas}
            exp_annotations:
              summary: 4 drives on nas have had errors at once
              runbook_url: docs/runbook.md#smartwatchsharederrors

  - name: SmartwatchSourceLost
    interval: 1m
    input_series:
      - series: smartwatch_source_ok{source="zfs", instance="nas"}
        values: 1 1 0+0x28
      - series: smartwatch_source_ok{source="zfs", instance="never"}
        values: 0+0x30
    alert_rule_test:
      - alertname: SmartwatchSourceLost
        eval_time: 25m
        exp_alerts:
          - exp_labels: {severity: warning, source: zfs, instance: nas}
            exp_annotations:
              summary: smartwatchd on nas can no longer read zfs
              runbook_url: docs/runbook.md#smartwatchsourcelost
