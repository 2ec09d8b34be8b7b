# The small computer at the dish: it demodulates, and sends the frames to the station indoors.
# Its other half is two-machines-station.yaml.
version: 1

sources:
  - type: soapysdr
    name: dish
    device: driver=bladerf
    channels: [0, 1]
    sample_rate: 14e6
    gain: best

# As it stands, both halves run on one machine. For two, run `grbstation make-keys keys`, copy
# keys/dish.key_secret and keys/station.key to this machine, give the station's address, and
# take the # from the two keys. Off loopback the link is refused without them.
link:
  connect: 127.0.0.1:9476
  # secret_key: keys/dish.key_secret
  # station_key: keys/station.key

# The signal is measured here, so this is the page to point the dish with.
monitor:
  listen: 127.0.0.1:9477
