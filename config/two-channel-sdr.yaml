# Both polarizations on one radio with two coherent channels, such as a LimeSDR, a USRP B210 or a bladeRF 2.0.
# What leaks from one into the other is cancelled, so a home-made or dual linear feed will do.
version: 1

sources:
  - type: soapysdr
    name: dish
    device: driver=lime     # or driver=uhd,type=b200; or driver=bladerf, with SoapyBladeRF 0.4.2 or later
    antenna: LNAH           # the LimeSDR's port; leave it out for the others
    channels: [0, 1]        # in either order
    sample_rate: 14_000_000
    frequency: 1686.6 MHz
    gain: best

output:
  folder: /var/lib/grbstation/products
  template: "{platform}/{product}/{year}/{day_of_year}/{hour}"
  retention:
    max_age: 3 days
    min_free: 20 GB

# Each file, and each lightning, X-ray and magnetometer report, as JSON on a ZeroMQ PUB socket.
announce:
  listen: 127.0.0.1:9475

# A command for each file. No shell runs it.
# on_file:
#   command: [pqinsert, -f, EXP, -p, "{name}", "{path}"]
#   timeout: 30 s

# Every file to an archive, with delivery records. Retention spares what is not yet delivered.
# delivery:
#   destination: sftp://goes@archive.example.org/incoming
#   key_file: /etc/grbstation/id_ed25519
#   known_hosts: /etc/grbstation/known_hosts
