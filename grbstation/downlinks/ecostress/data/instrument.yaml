# The scanner. The numbers are from JPL's Level 1 code (ECOv003-L1, Apache-2.0, California Institute of Technology).
version: 1

bands_um: [9.0, 10.5, 8.7, 8.2, 12.0, 1.6]  # as stored
detectors: 256
planes_a_packet: 64
plane_s: 32.1999e-6
encoder_bits: 21
counts_a_turn: 1749248
turns_a_minute: 25.399724
scans_a_scene: 44

views:  # in the order of a scan; `starts` is the range of the first focal plane's encoder on each side of the mirror
  hot: {planes: 64, starts: [[57450, 57525], [931900, 932200]]}
  cold: {planes: 64, starts: [[171500, 171575], [1045950, 1046250]]}
  earth: {planes: 5400, starts: [[337090, 337165], [1211550, 1211850]]}

resistance: [-501.7596, 0.05874407]  # of a blackbody's sensor, as a polynomial in its count
sensors:  # °C as a polynomial in the resistance
  cold:
    - [-251.317967433, 0.239896820, 0.0000112950]
    - [-251.292298761, 0.240556797, 0.0000106890]
    - [-251.232620017, 0.240397229, 0.0000107746]
    - [-251.586351114, 0.241068843, 0.0000103820]
    - [-252.648616198, 0.242199907, 0.0000102870]
  hot:
    - [-248.079410647, 0.234477690, 0.0000135210]
    - [-248.227089752, 0.234806579, 0.0000134300]
    - [-248.223699750, 0.234794972, 0.0000132930]
    - [-248.326045842, 0.234842736, 0.0000134580]
    - [-248.021569284, 0.234107049, 0.0000137990]

gps_less_utc_s: {1999-01-01: 13, 2006-01-01: 14, 2009-01-01: 15, 2012-07-01: 16, 2015-07-01: 17, 2017-01-01: 18}
