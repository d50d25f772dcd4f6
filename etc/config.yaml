# smartwatchd's config. Every key is optional. A setting under a plain comment shows its default;
# one under "Example" is off by default. Relative paths start from this file's folder.
# `smartwatchd --check-config` reports every error, and `systemctl reload smartwatchd` applies it.
# Durations are like 30s, 10m, 2h, 7d, or plain seconds.

## Where history is kept. Changing it takes a restart.
# state_dir: /var/lib/smartwatchd

## How often drives are read. Verdicts go by days, so this sets only how soon you hear.
# poll_interval: 10m

## How often to look for new and vanished drives, besides udev's events.
# rescan_interval: 1m

## cautious, balanced or sensitive. docs/accuracy.md has the measured rates of each.
# policy: balanced

## How often an alert is repeated while it lasts, or off.
# reminder_interval: 1d

## Whether that wait doubles with each reminder, up to 32 times as long.
# diminishing_reminders: false

## Also give the recurrent network's health level and migration speed (docs/health-levels.md).
# health_levels: false

## Whether to watch the drives that `smartctl --scan` lists, besides those under `drives`.
# scan: true

# smartctl:
#   path: smartctl
#   timeout: 120s               # for one call

# sleep:
#   check: standby              # smartctl's -n mode; never reads even a sleeping disk
#   longest_silence: 7d         # then a sleeping disk is woken and read; or never
#   idle_wait: 6h               # an idle disk is not read for this long, so that it can spin down

## What the host knows beyond SMART (docs/host.md). One that this host lacks is left out anyway.
# sources:
#   kernel_log: true
#   scsi_timeouts: true
#   md: true
#   btrfs: true
#   zfs: true
#   latency: true
#   slow_after: 3h              # of load, for which a drive must be slower than its peers

# metrics:
#   listen: 127.0.0.1:9633      # ":9633" for every interface, or off
#   path: /metrics
#   smartctl_exporter: true     # also export its smartctl_* families

## The page and the API, on the same listener (docs/page.md).
# web:
#   enabled: true

# syslog:
#   address: /dev/log           # a Unix socket, or udp://host:port
#   facility: daemon

## Example: a model from `smartwatchctl train`, in place of the shipped one.
# model: /etc/smartwatchd/model.json

## Example: regular expressions on names such as sda, nvme0 and bus_0_megaraid_1.
# include: ^(sd|nvme)
# exclude: ^sdz$

## Example: `device`, `serial` and `model` (with * and ?) choose drives. The rest applies to them.
# drives:
#   - {device: /dev/sg1, type: "cciss,0", array: boot}
#   - {serial: Z300TEST, name: top left, self_tests: {long: monthly 1 03:00}}
#   - {model: "Samsung SSD 9*", temperature: {watch: 70, warning: 80}}
#   - {model: "CT500MX500*", ignore: [197]}
#   - {model: SanDisk pSSD, overrule: [232]}    # a firmware fault; see docs/reports.md
#   - {device: /dev/sdy, exclude: true}
#   - {serial: WX11BACKUP, removable: true}     # its absence is no alert
#   - {device: /dev/sdx, deep_sleep: true}      # believe smartctl when it says SLEEP

## Example: TLS, and a file for node_exporter. Both belong under `metrics` above.
#   tls_certificate: /etc/smartwatchd/cert.pem
#   tls_key: /etc/smartwatchd/key.pem
#   textfile: /var/lib/prometheus/node-exporter/smartwatchd.prom

## Example: the page's address as people reach it, other host names that it may answer to, and
## TLS and passwords in the format of Prometheus's exporter toolkit. These belong under `web` above.
#   url: https://nas.example.org/smart
#   hosts: [nas.example.org]
#   config_file: /etc/smartwatchd/web.yml

## Example: notifications, by Apprise's URLs (docs/notifications.md). Keep this file from others.
# notify:
#   - url: ntfys://ntfy.sh/a-topic-that-nobody-guesses
#     min_level: warning        # the default; ok also reports recoveries
#   - url_file: /etc/smartwatchd/mail.url
#     name: mail                # in logs and metrics, in place of notify[1]
#     timeout: 60s

## Example: fetched after each round of polls, so that a service outside notices when that stops.
# heartbeat_url: https://hc-ping.com/your-check

## Example: temperature limits of your own, in °C, for every drive that has none under `drives`.
# temperature:
#   watch: 45
#   warning: 55

## Example: a program to run on each alert, with smartd's SMARTD_* variables (docs/notifications.md).
# hook:
#   command: /usr/local/bin/tell-the-team --channel storage
#   addresses: [root]           # adds `-s SUBJECT root`, and the message on standard input
#   timeout: 60s
#   min_level: watch            # ok also reports recoveries

## Example: self-tests, in local time. `smartd` takes the expression of its -s directive.
# self_tests:
#   short: daily 02:00
#   long: saturday 03:00
#   smartd: (S/../.././02|L/../../6/03)
#   stagger: 10m                # the least time between two drives' starts
