# A DVB-S2 receiver in hardware. Its framing (CADUs or BBFRAMEs, bare or behind a counter or header)
# is detected, and so is the polarization, so the ports may be in either order.
version: 1

sources:
  # Put the address of the interface that faces the receiver here. A port alone listens on loopback.
  - type: udp
    name: port-a
    listen: 127.0.0.1:50010
  - type: udp
    name: port-b
    listen: 127.0.0.1:50020

  # Multicast: give the group as the address, and the address of the interface to join it on.
  # - type: udp
  #   listen: 239.0.0.1:50010
  #   interface: 192.0.2.10

  # TCP: `connect` calls the receiver, and `listen` waits for it to call.
  # Sources that carry the same polarization, as those of two dishes do, fill each other's gaps.
  # - type: tcp
  #   name: second-dish
  #   connect: 192.0.2.20:5000

output:
  folder: /var/lib/grbstation/products
  retention:
    max_age: 7 days
    min_free: 10 GB

# The frames themselves, which `grbstation replay` reads.
record:
  folder: /var/lib/grbstation/frames
  rotate: 10 min
  max_size: 10 GB           # for each polarization; the oldest files go first

# One CADU a datagram to another decoder, such as CSPP Geo GRB.
# forward:
#   rhcp: 127.0.0.1:5530
#   lhcp: 127.0.0.1:5520
