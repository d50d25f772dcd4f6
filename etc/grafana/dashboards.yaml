# Copy to /etc/grafana/provisioning/dashboards/, and smartwatchd.json to the folder named below.
apiVersion: 1
providers:
  - name: smartwatchd
    type: file
    options:
      path: /var/lib/grafana/dashboards/smartwatchd
