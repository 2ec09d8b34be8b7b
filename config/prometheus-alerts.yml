# Alert rules for grbstation. Their tests: promtool test rules prometheus-alerts.test.yml
groups:
  - name: grbstation
    rules:
      - alert: GrbStationDown
        expr: up{job="grbstation"} == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "The station does not answer"

      - alert: GrbStageStalled
        expr: avg_over_time(grbstation_stage_up{stage!~"quicklooks|web|imagery"}[5m]) < 0.5
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "The {{ $labels.stage }} stage is down or stalled"

      - alert: GrbStageRestarting
        expr: sum without (cause) (increase(grbstation_restarts_total[30m])) > 2.5
        labels: {severity: warning}
        annotations:
          summary: "The {{ $labels.stage }} stage keeps dying or hanging; the log says why"

      # It goes by the state that is wanted, since a failing source may flit between the others.
      - alert: GrbNotReceiving
        expr: grbstation_source_state{state="receiving"} == 0
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.source }} channel {{ $labels.channel }} receives no products; the status page shows its state"

      - alert: GrbLowMargin
        expr: avg_over_time(grbstation_esn0_db[10m]) - grbstation_esn0_threshold_db < 0.5
        for: 30m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.source }} channel {{ $labels.channel }} has under 0.5 dB to spare; check the pointing and the feed"

      - alert: GrbFramesUndecodable
        expr: |-
          sum without (result) (rate(grbstation_demodulated_frames_total{result="undecodable"}[10m]))
            / sum without (result) (rate(grbstation_demodulated_frames_total[10m])) > 0.001
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.source }} channel {{ $labels.channel }} loses more than 0.1% of its frames"

      - alert: GrbClipping
        expr: avg_over_time(grbstation_clipped_ratio[5m]) > 0.01
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.source }} channel {{ $labels.channel }} is clipping; lower the gain"

      # Interference that costs no frames is no cause for alarm.
      - alert: GrbInterference
        expr: |-
          avg_over_time(grbstation_interference_harmful[10m]) > 0.1
            and ignoring (result) (min_over_time(grbstation_locked[10m]) == 0
              or ignoring (result) increase(grbstation_demodulated_frames_total{result="undecodable"}[10m]) > 0)
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.source }} channel {{ $labels.channel }} loses frames to interference; the status page shows where it lies"

      - alert: GrbInputDropping
        expr: |-
          increase(grbstation_losses_total{kind=~"radio_.*|queue_full_.*|datagrams_dropped|link_full_frames"}[5m]) > 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.stage }} keeps dropping input ({{ $labels.kind }}); check USB, the network and the load"

      # The slowest product, a full disk, comes every 15 minutes or less. Lengthen this for GVAR.
      - alert: GrbNoFiles
        expr: |-
          (sum without (stage, kind) (increase(grbstation_events_total{stage="writer", kind="files"}[30m])) == 0)
            and on (job, instance) (time() - grbstation_start_time_seconds > 1800)
        labels: {severity: critical}
        annotations:
          summary: "No file has been published for 30 minutes"

      # Only products that come in every scan mode.
      - alert: GrbProductMissing
        expr: |-
          time() - grbstation_product_last_arrival_timestamp_seconds{product=~"ABI-L1b-RadF|GLM-.*|EXIS-.*|SEIS-.*|MAG-.*"}
            > 2400
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "No {{ $labels.product }} for 40 minutes"

      - alert: GrbFilesIncomplete
        expr: |-
          sum by (job, instance) (increase(grbstation_files_total{quality!="complete"}[30m]))
            / sum by (job, instance) (increase(grbstation_files_total[30m])) > 0.05
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "More than 5% of files are incomplete"

      - alert: GrbProductsLate
        expr: min by (job, instance) (grbstation_product_latency_seconds) > 120
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "Every product is over two minutes late; check the load and the clock"

      - alert: GrbProductsLost
        expr: increase(grbstation_losses_total{kind=~".*_products|unspooled_.*|decoder_faults"}[30m]) > 0
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.stage }} lost data that had been received ({{ $labels.kind }})"

      - alert: GrbWritesFailing
        expr: increase(grbstation_events_total{kind="write_failures"}[2m]) > 0
        for: 3m
        labels: {severity: critical}
        annotations:
          summary: "Files cannot be written, and wait in the spool"

      - alert: GrbDiskFull
        expr: grbstation_disk_free_bytes < 1e9
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "The {{ $labels.folder }} disk has under 1 GB free"

      # A disk that retention holds at min_free is well, however full it looks.
      - alert: GrbDiskFilling
        expr: |-
          grbstation_disk_free_bytes{folder="output"} < 0.8 * grbstation_disk_min_free_bytes
            or (grbstation_disk_free_bytes{folder="output"} < 0.05 * grbstation_disk_size_bytes
              unless grbstation_disk_min_free_bytes)
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "The output disk is filling, and retention does not make room"

      - alert: GrbUndeliveredRemoved
        expr: |-
          increase(grbstation_losses_total{kind=~"undelivered_removed|missing_before_delivery|delivery_abandoned"}[1h]) > 0
        labels: {severity: critical}
        annotations:
          summary: "Files will never be delivered ({{ $labels.kind }})"

      - alert: GrbDeliveryBacklog
        expr: grbstation_queue_depth{queue="delivery_waiting"} > 200
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "More than 200 files wait for delivery"

      - alert: GrbOutputFailing
        expr: |-
          increase(grbstation_losses_total{kind=~"hook_.*|unrecorded_frames|unforwarded_frames"}[10m]) > 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "An output keeps failing ({{ $labels.kind }})"

      - alert: GrbCompositesLost
        expr: increase(grbstation_losses_total{kind=~"(skipped|failed)_composites"}[30m]) > 0
        for: 1h
        labels: {severity: warning}
        annotations:
          summary: "Composites keep being lost ({{ $labels.kind }}); ask for fewer, or read the log"

      - alert: GrbWebFailing
        expr: increase(grbstation_events_total{kind=~"web_requests_(refused|failed)"}[10m]) > 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "The web service keeps turning requests away ({{ $labels.kind }})"

      # A stage that is held up tries again every backfill.interval. Lengthen the range if that is over 15 minutes.
      - alert: GrbBackfillHeldUp
        expr: increase(grbstation_events_total{kind="backfill_outages"}[20m]) > 0
        for: 1h
        labels: {severity: warning}
        annotations:
          summary: "Backfill cannot list the bucket or write; the log says why"

      # A bad file is tried again every hour, and one bad download is no cause for alarm.
      - alert: GrbBackfillBadFiles
        expr: increase(grbstation_events_total{kind="backfill_bad_files"}[4h]) > 2.5
        labels: {severity: warning}
        annotations:
          summary: "Backfill keeps meeting bad files; the log names them"

      - alert: GrbReloadRefused
        expr: increase(grbstation_events_total{kind="refused_reloads"}[1h]) > 0
        labels: {severity: warning}
        annotations:
          summary: "New settings were refused, and the old ones still run; see grbstation check-config and the log"

      # A leap across a reboot is counted before the first scrape, where increase() cannot see it.
      - alert: GrbClockLeapt
        expr: |-
          increase(grbstation_events_total{kind="clock_leaps"}[1h]) > 0
            or (grbstation_events_total{kind="clock_leaps"} > 0
              and on (job, instance) (time() - grbstation_start_time_seconds < 3600))
        labels: {severity: warning}
        annotations:
          summary: "The station's clock has leapt; check its time server and battery"

      - alert: GrbSuviStatistics
        expr: increase(grbstation_events_total{kind="suvi_statistics_mismatches"}[1h]) > 0
        labels: {severity: warning}
        annotations:
          summary: "SUVI's pixels disagree with the statistics in its metadata"

      - alert: GrbBroadcastChanged
        expr: increase(grbstation_events_total{kind=~"unknown_(apid|length)_payloads"}[1h]) > 0
        labels: {severity: info}
        annotations:
          summary: "NOAA sends something new ({{ $labels.kind }}), which is kept in GRB-UNKNOWN files"
