# A Prometheus on the station's own machine. To use one that you already run, copy these two entries into its file.
global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files:
  - prometheus-alerts.yml

scrape_configs:
  - job_name: grbstation  # the GrbStationDown alert looks for this name
    static_configs:
      - targets: ["127.0.0.1:9474"]
