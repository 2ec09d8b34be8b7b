# One radio on one polarization. Check your changes with: grbstation check-config FILE
# A line that starts with # shows a default or an example. Relative paths start at this file's folder.
version: 1
downlink: grb               # or gvar

sources:
  # For the other polarization on a second radio, add a second entry with that radio's serial number.
  # There is no polarization to set: the frames say which one they came on.
  - type: soapysdr
    name: dish              # in logs, metrics and the page
    device: driver=airspy   # `SoapySDRUtil --find` lists them; add serial=... to choose between two
    sample_rate: 10e6       # 10 MS/s works; from 11 MS/s up the whole signal fits, which gains a little
    frequency: 1686.6 MHz
    gain: best              # finds it, and logs what to put here to keep it, such as {LNA: 10, MIX: 8, VGA: 10}
    bias_tee: false         # true powers the amplifier through the cable
    # antenna: RX
    # ppm: 0
    # downconverter: 1545 MHz   # its oscillator, if the radio is behind one

# Where the dish stands. The status page and `grbstation point` then say where to point it.
# site: {latitude: 40.015, longitude: -105.27, dish: 1.8 m}

# Products that are left out cost no decoding. By default all are made.
# products:
#   instruments: [ABI, GLM, SUVI, EXIS, SEISS, MAG, INFO]
#   sectors: [F, C, M1, M2]
#   bands: [1-3, 13]
#   block_metadata: false   # ABI's block-level metadata, as a file beside each image

output:
  folder: /var/lib/grbstation/products
  template: "{instrument}/{year}-{month}-{day}"
  quicklooks: true
  # Only files that the station wrote are ever removed, oldest first. Without this section, none is.
  retention:
    max_age: 7 days
    min_free: 10 GB

# The viewer and the STAC API (docs/web.md), and composites of each scan (docs/imagery.md).
# web:
#   listen: 127.0.0.1:9475
# imagery:
#   - {composites: [airmass, true-colour], sectors: C}

# Fetch what the dish has missed from NOAA's open buckets. Without this, the station contacts nobody.
# backfill: {delay: 15 min, max_age: 1 day, max_rate: 5 MB/s}

# The status page, /metrics and /healthz. They have no password: to point the dish with a phone,
# listen on 0.0.0.0:9474 only on a network that you trust.
monitor:
  listen: 127.0.0.1:9474
